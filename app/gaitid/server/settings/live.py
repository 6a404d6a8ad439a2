"""The config in force, kept in step with its file."""

from __future__ import annotations

import asyncio
import dataclasses
import logging
import operator
from collections.abc import Awaitable, Callable
from typing import Any

from gaitid.config import Config
from gaitid.config.editing import Changes, edit_config, why_locked
from gaitid.config.watching import ConfigWatch
from gaitid.context import Context
from gaitid.devices.sensors import Production, configured_sensors, setup_of
from gaitid.server.refusal import Refusal

POLL_S = 2.0
PRODUCERS_S = 45.0

READ_AT_START = (
    *("home", "kafka", "redis", "worker", "retention"),
    *(f"server.{key}" for key in ("host", "port", "public_url", "allowed_hosts", "token_file")),
)

log = logging.getLogger(__name__)


class LiveSettings:
    """`apply` passes a changed context on. `restart_needed` lists the changes that it lacks."""

    def __init__(self, context: Context, apply: Callable[[Context], Awaitable[None]]) -> None:
        self.restart_needed: list[str] = []
        self._context, self._apply = context, apply
        self._watch = ConfigWatch(context.config_file)
        self._at_start: Config | None = None
        self._reloading = asyncio.Lock()

    @property
    def problem(self) -> str | None:
        return self._watch.problem

    async def run(self) -> None:
        while True:
            try:
                await self.reload()
            except Exception:  # No setting may stop the server.
                log.exception("The changed config cannot be applied in full.")
            await asyncio.sleep(POLL_S)

    async def reload(self) -> None:
        async with self._reloading:
            known_problem = self.problem
            config = await asyncio.to_thread(self._watch.poll)
            # Not the context's config, which holds the command line's choices too.
            self._at_start = self._at_start or config or Config()
            if config is not None:
                await self._take(config)
            elif self.problem not in (None, known_problem):
                log.warning("%s The settings stay as they were.", self.problem)

    async def edit(
        self,
        changes_to: Callable[[Config], Changes],
        check: Callable[[Context], object] | None = None,
    ) -> None:
        """Change the file, and return once the producers have followed. Both run in a thread."""
        before, path = self._context, self._watch.path
        if locked := why_locked(path):
            raise Refusal(409, locked)
        setups = await asyncio.to_thread(_setups, before)

        def check_config(config: Config) -> None:
            if check:
                check(dataclasses.replace(before, config=config))

        await asyncio.to_thread(edit_config, path, changes_to, check_config)
        await self.reload()
        await _producers_follow(self._context, setups)

    async def _take(self, config: Config) -> None:
        getters = {key: operator.attrgetter(key) for key in READ_AT_START}
        self.restart_needed = [
            k for k, get in getters.items() if get(config) != get(self._at_start)
        ]
        for key, get in getters.items():
            config = _with(config, key, get(self._context.config))
        context = dataclasses.replace(self._context, config=config, config_path=self._watch.path)
        if context != self._context:
            self._context = context
            await self._apply(context)


def _with(settings: Any, path: str, value: Any) -> Any:
    key, _, rest = path.partition(".")
    inner = _with(getattr(settings, key), rest, value) if rest else value
    return dataclasses.replace(settings, **{key: inner})


def _setups(context: Context) -> set[str]:
    return {setup_of(context, one) for one in configured_sensors(context) if one.settings.device}


async def _producers_follow(context: Context, before: set[str]) -> None:
    after = await asyncio.to_thread(_setups, context)
    deadline = asyncio.get_running_loop().time() + PRODUCERS_S
    while before != after and asyncio.get_running_loop().time() < deadline:
        now = await asyncio.to_thread(Production.read, context)
        pending = (after - before - now.started - now.failures.keys()) | (
            before - after
        ) & now.started
        if not (now.supervised and pending):
            return
        await asyncio.sleep(0.1)
