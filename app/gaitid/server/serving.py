"""Starts and stops the server."""

from __future__ import annotations

import asyncio
import contextlib
import os
import signal
from collections.abc import Callable

from aiohttp import web

from gaitid.context import Context
from gaitid.processes import registered
from gaitid.runtime.lock import server_lock
from gaitid.server.core import Core
from gaitid.server.http.uploads import clear_uploads
from gaitid.server.http.web import make_app
from gaitid_models.core.errors import GaitidError

_LOOPBACK_OF = {"0.0.0.0": "127.0.0.1", "": "127.0.0.1", "::": "::1"}


async def serve(context: Context, announce: Callable[[str], None]) -> None:
    """Serve until SIGTERM or SIGINT. `announce` gets the URL once the port is open."""
    with server_lock(context.make_data_dir()), contextlib.closing(Core(context)) as core:
        clear_uploads(context)
        await core.prepare()
        # The access log stays off: a sign-in link carries the token.
        runner = web.AppRunner(
            make_app(core), access_log=None, auto_decompress=False, shutdown_timeout=1.0
        )
        await runner.setup()
        try:
            url = await _listen(runner, context.config.server.host, context.config.server.port)
            work = asyncio.create_task(core.run())
            for number in (signal.SIGTERM, signal.SIGINT):
                asyncio.get_running_loop().add_signal_handler(number, _insist, work)
            with registered(context.data_dir, "server", url=url):
                announce(url)
                with contextlib.suppress(asyncio.CancelledError):
                    await work
        finally:
            await runner.cleanup()


def _insist(work: asyncio.Task[None]) -> None:
    """Cancel until it ends, since a library's timeout can swallow one cancellation."""
    if work.cancel():
        asyncio.get_running_loop().call_later(2.0, _insist, work)


async def _listen(runner: web.AppRunner, host: str, port: int) -> str:
    try:
        await web.TCPSite(runner, host, port).start()
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        raise GaitidError(
            f"The server cannot listen on {host}:{port} ({cause}); choose another --port or --host."
        ) from None
    name = _LOOPBACK_OF.get(host, host)
    return f"http://{f'[{name}]' if ':' in name else name}:{runner.addresses[0][1]}"
