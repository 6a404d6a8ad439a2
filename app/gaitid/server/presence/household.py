"""The server's picture of who lives here and where they are, kept in step with the store."""

from __future__ import annotations

import asyncio
import contextlib
import functools
import math
import time
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from gaitid.config import Config
from gaitid.server.hub import Hub
from gaitid.server.jobs import Job
from gaitid.server.presence import rules
from gaitid.server.presence.wearables import Carrier, carriers, known_places
from gaitid.server.threads import StoreThread
from gaitid.server.views import PresenceEvent
from gaitid.store import Store
from gaitid.store.presence import Resident
from gaitid_models.core.kinds import Kind
from gaitid_models.presence.belief import lapse, lapses_at
from gaitid_models.presence.cues import OtherCue

POLL_S = 1.0

HOLD_S = 2.0
"""While old decisions keep coming, the places that they pass through are told to nobody."""

HOMES_AT_ONCE = 50
"""So that other work on the store, and on the loop, gets its turn."""


class _HomeNow(NamedTuple):
    """`places` is None if the home's people have not changed since it was last read."""

    home: str
    version: int
    residents: list[Resident]
    carriers: dict[str, Carrier]
    places: frozenset[tuple[Kind, str]] | None


class ChangedHomes:
    """The homes in which something has changed since one watcher last looked."""

    def __init__(self, homes: Iterable[str]) -> None:
        self._homes = set(homes)
        self.event = asyncio.Event()

    def add(self, homes: Iterable[str]) -> None:
        self._homes.update(homes)
        self.event.set()

    def take(self) -> set[str]:
        homes, self._homes = self._homes, set()
        self.event.clear()
        return homes


class Household(Job):
    """`homes` holds the residents of each of this data directory's homes, by id.

    `carriers` has who carries each of a home's wearables, and `places` the kinds and placements
    that it has anybody enrolled for.

    It notices other processes' changes too, such as `gaitid enroll` and `gaitid forget`. The work
    for a change is that of its own home, however many there are.
    """

    name = "The store"

    def __init__(self, config: Config, db: StoreThread, hub: Hub) -> None:
        super().__init__()
        self._config = config
        self._db = db
        self._hub = hub
        self._watchers: set[ChangedHomes] = set()
        self._held_until: dict[str, float] = {}
        self._due: dict[str, float] = {}
        self._reconfigured = True
        self.homes: dict[str, dict[str, Resident]] = {config.home: {}}
        self.versions: dict[str, int] = {}
        self.carriers: dict[str, dict[str, Carrier]] = {}
        self.places: dict[str, frozenset[tuple[Kind, str]]] = {}

    @contextlib.contextmanager
    def watch(self) -> Iterator[ChangedHomes]:
        """At first every home counts as changed."""
        changed = ChangedHomes(self.homes)
        self._watchers.add(changed)
        try:
            yield changed
        finally:
            self._watchers.discard(changed)

    def announce(self, homes: Collection[str]) -> None:
        for changed in self._watchers if homes else ():
            changed.add(homes)

    def reconfigure(self, config: Config) -> None:
        self._config, self._reconfigured = config, True

    def hold(self, home: str) -> None:
        self._held_until[home] = self._due[home] = time.time() + HOLD_S

    def read_soon(self, home: str) -> None:
        self._due[home] = time.time()

    async def note(self, cues: Sequence[tuple[str, OtherCue]]) -> None:
        """Take in cues other than walks, each with its home."""
        for start in range(0, len(cues), HOMES_AT_ONCE):
            await self._db(functools.partial(self._note, cues[start : start + HOMES_AT_ONCE]))
        await self.reload({home for home, _ in cues})

    async def refresh(self) -> None:
        """Find the homes that have come or gone, or whose people have changed."""
        versions = await self._db(lambda store: store.people.versions())
        homes = {**dict.fromkeys(self._config.homes, 0), **versions}
        if gone := [home for home in self.homes if home not in homes and home not in self.versions]:
            self.homes = {home: its for home, its in self.homes.items() if home not in gone}
            self.announce(gone)
        everything, self._reconfigured = self._reconfigured, False
        await self.reload(
            [h for h, version in homes.items() if everything or version != self.versions.get(h, 0)]
        )

    async def reload(self, homes: Iterable[str]) -> None:
        homes = list(homes)
        for start in range(0, len(homes), HOMES_AT_ONCE):
            found = await self._db(
                functools.partial(self._read, homes[start : start + HOMES_AT_ONCE])
            )
            self.announce([now.home for now in found if self._update(now)])

    async def session(self) -> None:
        seen = None
        while True:
            changes = await self._db(lambda store: store.database.changes_elsewhere())
            if changes != seen or self._reconfigured:
                seen = changes
                await self.refresh()
            now = time.time()
            await self.reload([home for home, due in self._due.items() if due <= now])
            self.working()
            await asyncio.sleep(POLL_S)

    def _note(self, cues: Sequence[tuple[str, OtherCue]], store: Store) -> None:
        with store.database.transaction():
            for home, cue in cues:
                store.presence.add_cue(home, cue)
                rules.reconsider(store, home, self._config, cue.at)

    def _read(self, homes: Sequence[str], store: Store) -> list[_HomeNow]:
        found = []
        with store.database.transaction(write=False):
            for home in homes:
                version = store.people.version(home)
                places = None if version == self.versions.get(home) else known_places(store, home)
                carried = carriers(store, self._config, home, time.time())
                found.append(
                    _HomeNow(home, version, store.presence.everybody(home), carried, places)
                )
        return found

    def _update(self, read: _HomeNow) -> bool:
        """Returns whether anything is new to a watcher."""
        home, version, stored, carried, places = read
        now, around = time.time(), rules.surroundings(home, self._config)
        known, residents = self.homes.get(home, {}), {}
        held_until = self._held_until.get(home, 0.0)
        for resident in stored:
            belief = lapse(resident.whereabouts, now, around)
            if now < held_until and resident.id in known:
                belief = known[resident.id].whereabouts
            residents[resident.id] = resident._replace(whereabouts=belief)
        due = min((lapses_at(r.whereabouts, around) for r in residents.values()), default=math.inf)
        due = min([due, *(carrier.lapses_at for carrier in carried.values())])
        self._due[home] = held_until if now < held_until else due
        if self._due[home] == math.inf:
            del self._due[home]
        changed = home not in self.homes or residents.keys() != known.keys()
        changed |= carried != self.carriers.get(home, {})
        self.carriers[home] = carried
        if places is not None:
            changed |= places != self.places.get(home, frozenset())
            self.places[home] = places
        for id_, resident in residents.items():
            view = PresenceEvent.of(resident)
            if id_ not in known or view != PresenceEvent.of(known[id_]):
                self._hub.send(home, "presence", view)
                changed = True
        if version != self.versions.get(home, 0):
            self.versions[home] = version
            self._hub.send(home, "people", {"gallery_version": version})
        self.homes[home] = residents
        return changed
