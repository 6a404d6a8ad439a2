"""Many homes on one whole `up`: every sensor streams, a few walk, and the API is in use."""

from __future__ import annotations

import asyncio
import contextlib
import functools
import heapq
import http.client
import itertools
import random
import time
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple
from urllib.parse import urlsplit

import numpy as np
import orjson
import psutil

from gaitid import processes
from gaitid.bench.mqtt_sink import MqttSink
from gaitid.bench.rig import Figures, Player, cpu_s, running_up, wait_for
from gaitid.bench.workload import TimedFrame, Workload, joined, shifted, simulated
from gaitid.context import Context
from gaitid.runtime.secret import load_token
from gaitid.store.history import HistoryFilter
from gaitid_models.core.errors import GaitidError
from gaitid_models.core.kinds import Kind
from gaitid_models.core.registry import DEFAULT_PLACEMENT
from gaitid_models.core.samples import Samples, StreamInfo
from gaitid_producers.simulators.acceleration import simulate_rest, simulate_walk
from gaitid_streams import gallery_cache
from gaitid_streams.frames import FRAME_SECONDS

SENSORS_EACH = 3
_RESIDENTS = 2
_SECONDS = 24.0
_SETTLE_S, _RESTING_S = 4.0, 10.0  # Before anybody walks. The second spans one checkpoint.
_WALKS_FROM_S = _SETTLE_S + _RESTING_S
_END_S = _WALKS_FROM_S + _SECONDS
_WALK_S = 7.0
_REQUESTS_PER_HOME_S = 0.02
_PATHS = ("/api/v1/presence", "/api/v1/sensors", "/api/v1/decisions", "/api/v1/people")
_SCRAPE_S = 15.0


def run(context: Context, count: int, speed: float, tell: Callable[[str], None]) -> Figures:
    """With a tenth of the homes, then with all. `context` is a new data directory.

    Both runs have the same walks, on every other phone of that many homes, so that the cost of one
    more walk can be compared. With all homes, one phone in twenty walks.
    """
    tenth = max(count // 10, 1)
    kind, homes = Kind.ACCELERATION, [f"home-{number}" for number in range(count)]
    workload, found = simulated(kind, _RESIDENTS, kind.spec.enough_strides), []
    with MqttSink() as broker, running_up(context, broker.config) as (_, url):
        for some in (homes[:tenth], homes):
            tell(f"Running {len(some):,} homes with the server")
            published_s = _enrol(context, workload, some)
            found.append(_under_load(context, url, workload, some, tenth, speed))
    few, many = found
    return {f"homes_{name}": value for name, value in many.items()} | {
        "homes": count,
        "homes_published_s": published_s,
        "decision_cost_10x_homes": {
            role: cost / max(few["marginal_cpu_ms_per_decision"][role], 1e-9)
            for role, cost in many["marginal_cpu_ms_per_decision"].items()
        },
    }


def _enrol(context: Context, workload: Workload, homes: list[str]) -> float:
    """Returns how long the server then takes to build and publish the galleries."""
    with context.open_store() as store, store.database.transaction():
        for home, (name, walks) in itertools.product(homes, workload.people.items()):
            store.people.add_walks(home, name, workload.layout.kind, DEFAULT_PLACEMENT, walks)

    async def published() -> int:
        async with gallery_cache.connect(context.redis()) as redis:
            return len(await gallery_cache.GalleryCache(redis).stamps(homes))

    def more_than(count: int) -> int:
        return now if (now := asyncio.run(published())) > count else 0

    began, count = time.perf_counter(), 0
    while count < len(homes):  # However slowly, so long as it goes on.
        count = wait_for(functools.partial(more_than, count), "galleries to be published")
        time.sleep(0.2)
    return time.perf_counter() - began


def _under_load(
    context: Context, url: str, workload: Workload, homes: list[str], active: int, speed: float
) -> Figures:
    parts = {
        role: psutil.Process(processes.running(context.data_dir, role)[0].pid)
        for role in ("worker", "server")
    }
    player = Player(context.kafka(), speed, 2.0)
    schedule, walks = _traffic(workload, homes, active, player.unix_offset(_END_S))

    def reading() -> _Reading:
        return _Reading(time.perf_counter(), {role: cpu_s([one]) for role, one in parts.items()})

    async def reading_at(time_s: float) -> _Reading:
        await asyncio.sleep(player.due(time_s) - time.perf_counter())
        return reading()

    with contextlib.closing(_Api(url, load_token(context))) as api, context.open_store() as store:
        earlier = {home: store.history.count(HistoryFilter(home)) for home in walks}

        def stored() -> bool:
            counts = {home: store.history.count(HistoryFilter(home)) for home in walks}
            return all(counts[home] == earlier[home] + walks[home] for home in walks)

        async def load() -> tuple[list[float], _Reading, _Reading, None]:
            asking = asyncio.to_thread(_ask_around, api, homes, player)
            resting = reading_at(_SETTLE_S), reading_at(_WALKS_FROM_S)
            return await asyncio.gather(asking, *resting, player.play(schedule))

        waits_s, settled, rested, _ = asyncio.run(load())
        wait_for(stored, "every walk to be in its home's history, once")
        done = reading()
        sensors = (orjson.loads(api.get(f"/api/v1/sensors?home={home}")) for home in homes)
        showing = sum(len(answer["sensors"]) == SENSORS_EACH for answer in sensors)
    decisions, used_s, resting_s = sum(walks.values()), done.since(rested), rested.since(settled)
    return {
        "walks_in_history": decisions,
        "history_behind_s": done.at - player.due(_END_S),
        "showing_their_sensors": showing,
        "api_p99_ms": 1000 * float(np.percentile(waits_s, 99)),
        "cpu_ms_per_decision": {role: 1000 * used / decisions for role, used in used_s.items()},
        "marginal_cpu_ms_per_decision": {
            role: 1000 * (used - resting_s[role] * _SECONDS / _RESTING_S) / decisions
            for role, used in used_s.items()
        },
        "memory_mb": {role: process.memory_info().rss / 1e6 for role, process in parts.items()},
    }


class _Reading(NamedTuple):
    at: float
    cpu_s: dict[str, float]

    def since(self, earlier: _Reading) -> dict[str, float]:
        return {role: used_s - earlier.cpu_s[role] for role, used_s in self.cpu_s.items()}


def _traffic(
    workload: Workload, homes: list[str], active: int, offset_s: float
) -> tuple[Iterator[TimedFrame], dict[str, int]]:
    """The frames in order, and how many walks they hold in each of the `active` homes."""
    rest = simulate_rest(_END_S)
    before = rest[: int(rest.time_s.searchsorted(_WALKS_FROM_S))]
    walking = [
        joined(simulate_walk(n % 3, _WALK_S - n / 4, seed=seed) for seed in itertools.count())
        for n in range(6)
    ]
    signals = [rest, *(Samples.join([before, shifted(one, _WALKS_FROM_S)]) for one in walking)]
    cut = workload.playing(signals).shortened(_END_S)
    resting, *scripts = cut.playing([shifted(one, offset_s) for one in cut.signals]).scripts
    del resting.frames[-1]  # The end of a stream is a cost of neither resting nor walking.
    streams, walks, count = [], Counter[str](), SENSORS_EACH * len(homes)
    phones = itertools.product(homes[:: len(homes) // active][:active], range(SENSORS_EACH))
    walkers = dict(zip(list(phones)[::2], itertools.cycle(scripts)))
    for number in range(count):
        home = homes[number // SENSORS_EACH]
        script = walkers.get((home, number % SENSORS_EACH), resting)
        if script.reports:
            walks[home] += len(script.reports)
        info = StreamInfo(home, f"phone-{number % SENSORS_EACH}", f"of-{count}", workload.layout)
        streams.append(script.timed(number, info, FRAME_SECONDS * number / count - offset_s))
    return heapq.merge(*streams, key=lambda timed: timed.due_s), walks


class _Api:
    def __init__(self, url: str, token: str) -> None:
        self._connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=60)
        self._headers = {"Authorization": f"Bearer {token}"}

    def get(self, path: str) -> bytes:
        self._connection.request("GET", path, headers=self._headers)
        answer = self._connection.getresponse()
        if answer.status != 200:
            raise GaitidError(f"The server answered {path} with {answer.status} under load.")
        return answer.read()

    def close(self) -> None:
        self._connection.close()


def _ask_around(api: _Api, homes: list[str], player: Player) -> list[float]:
    """How long each request took from when it was due. Their number grows with the homes."""
    chance, waits_s = random.Random(0), []
    times_s = np.arange(0.0, _END_S, 1 / (_REQUESTS_PER_HOME_S * len(homes)))
    requests = [
        (time_s, f"{chance.choice(_PATHS)}?home={chance.choice(homes)}") for time_s in times_s
    ]
    requests += [(time_s, "/metrics") for time_s in np.arange(_SCRAPE_S / 3, _END_S, _SCRAPE_S)]
    for time_s, path in sorted(requests):
        time.sleep(max(player.due(time_s) - time.perf_counter(), 0.0))
        api.get(path)
        waits_s.append(time.perf_counter() - player.due(time_s))
    return waits_s
