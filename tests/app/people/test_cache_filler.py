import asyncio
import contextlib
import dataclasses
import threading

import pytest

from gaitid.context import Context
from gaitid.people import cache_filler
from gaitid.store.database import Database
from gaitid_streams import gallery_cache
from gaitid_streams.gallery_cache import GalleryCache

HOMES = [f"h{number}" for number in range(1000)]


@pytest.fixture
def context(tmp_path, clean_redis):
    sensors = "".join(f'[sensors.{home}-phone]\nhome = "{home}"\n' for home in HOMES)
    config = f'home = "h0"\n[redis]\nurl = "{clean_redis.address.url}"\n{sensors}'
    (tmp_path / "config.toml").write_text(config)
    return Context.load(tmp_path)


@contextlib.asynccontextmanager
async def running(context):
    filler, redis = cache_filler.CacheFiller(context), gallery_cache.connect(context.redis())
    task = asyncio.create_task(filler.run())
    try:
        yield filler, GalleryCache(redis)
    finally:
        task.cancel()
        await asyncio.wait([task])
        await redis.aclose()


def test_a_thousand_homes_are_filled_off_the_loop_the_awaited_first(context, monkeypatch):
    built, threads, go_on = [], set(), threading.Semaphore(0)
    build, execute = cache_filler._build, Database._execute

    def held_build(store, config, home, extra):
        built.append((home, len(config.sensors)))
        if len(built) == 1:
            go_on.acquire()
        return build(store, config, home, extra)

    def watched_execute(*arguments):
        threads.add(threading.current_thread())
        return execute(*arguments)

    monkeypatch.setattr(cache_filler, "_build", held_build)
    monkeypatch.setattr(Database, "_execute", watched_execute)

    async def scenario():
        async with running(context) as (filler, cache):
            try:
                while not built:
                    await asyncio.sleep(0.01)
                assert (await cache.status()).filling
                assert "being built" in filler.problem
                await cache.await_homes(["h900"])
                await asyncio.sleep(cache_filler.STORE_POLL_S)
            finally:
                go_on.release()
            await filler.settled()
            assert (filler.problem, len(await cache.stamps(HOMES))) == (None, len(HOMES))
            assert built[1] == ("h900", 1) and len(built) == len(HOMES)

            sensors = context.config.sensors
            owned = {"h7-phone": dataclasses.replace(sensors["h7-phone"], owner="Ada")}
            filler.reconfigure(dataclasses.replace(context.config, sensors=sensors | owned))
            await filler.settled()
            assert built[len(HOMES) :] == [("h7", 1)]
            assert (await cache.read("h7")).catalogue.sensors["h7-phone"].owner == "Ada"

    asyncio.run(scenario())
    assert threads and threading.main_thread() not in threads
