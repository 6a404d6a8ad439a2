"""A home's catalogue and galleries, built from the store."""

from __future__ import annotations

import hashlib
from collections import Counter
from dataclasses import dataclass

from gaitid import __version__
from gaitid.config import Config
from gaitid.store import Store
from gaitid_models.decision import IDENTIFIED
from gaitid_models.gallery import GALLERY_FORMAT, Gallery
from gaitid_models.judge import Judge
from gaitid_models.kinds import Kind
from gaitid_models.registry import DEFAULT_PLACEMENT, method_name
from gaitid_models.samples import StreamInfo
from gaitid_models.strides import Walk
from gaitid_streams.catalogue import Catalogue, GalleryKey, SensorRule

LOOKALIKE_SHARE = 0.25

_Walks = dict[str, list[Walk]]


def catalogue_of(store: Store, config: Config, home: str) -> Catalogue:
    with store.database.transaction(write=False):
        version, people = store.people.version(home), store.people.all(home)
    return Catalogue(
        version=version,
        strictness=config.strictness,
        names={person.id: person.name for person in people},
        sensors={
            name: SensorRule(str(sensor.kind), sensor.placement, sensor.method, sensor.owner)
            for name, sensor in config.sensors_in(home).items()
        },
        enrolled=sorted({f"{e.kind}/{e.placement}" for p in people for e in p.enrolments}),
    )


def keys_in_use(catalogue: Catalogue) -> set[GalleryKey]:
    """The default gallery of everything enrolled, and those that sensors are set to use."""
    choices = [(*entry.split("/"), None) for entry in catalogue.enrolled]
    choices += [(s.kind, s.placement, s.method) for s in catalogue.sensors.values()]
    keys = {
        GalleryKey(
            Kind(str(kind)), where or DEFAULT_PLACEMENT, method_name(Kind(str(kind)), method)
        )
        for kind, where, method in choices
    }
    return {key for key in keys if catalogue.has_people(key)}


def packed_gallery(store: Store, home: str, key: GalleryKey) -> bytes:
    """Build a gallery, or take it from the store if the same walks were built before."""
    database = store.database
    with database.transaction(write=False):
        version = store.people.version(home)
        rows = store.people.gallery_rows(home, key.kind, key.placement)
        fingerprint = hashlib.sha256(repr((GALLERY_FORMAT, __version__, rows)).encode()).hexdigest()
        for (data,) in database.query(
            "SELECT data FROM galleries WHERE home = ? AND key = ? AND fingerprint = ?",
            *(home, str(key), fingerprint),
        ):
            return bytes(data)
        people, negatives = _walks(store, home, key.kind, key.placement)
    data = Gallery.build(key.kind, key.method, people, negatives).to_bytes()
    with database.transaction():
        # Somebody in it may have been forgotten while it was being built.
        if people and store.people.version(home) == version:
            database.query(
                "INSERT OR REPLACE INTO galleries VALUES (?, ?, ?, ?)",
                *(home, str(key), fingerprint, data),
            )
    return data


class StoreJudges:
    """Judges for deciding without a broker, made as the workers make theirs."""

    def __init__(self, store: Store, config: Config, home: str) -> None:
        self._store, self._config, self._home = store, config, home
        self.catalogue = catalogue_of(store, config, home)
        self._galleries: dict[GalleryKey, Gallery] = {}

    def get(self, info: StreamInfo) -> Judge:
        key = self.catalogue.key_for(info)
        while key not in self._galleries:
            gallery = Gallery.from_bytes(packed_gallery(self._store, self._home, key))
            if self._store.people.version(self._home) == self.catalogue.version:
                self._galleries[key] = gallery
            else:
                self.catalogue = catalogue_of(self._store, self._config, self._home)
                self._galleries.clear()
        return self.catalogue.judge(info, self._galleries[key])


@dataclass(frozen=True)
class Lookalike:
    """If `person` were a stranger, this `share` of their walks would be named `taken_for`."""

    kind: Kind
    placement: str
    person: str
    taken_for: str
    share: float


def lookalikes(store: Store, home: str) -> list[Lookalike]:
    """Residents who are hard to tell apart. It fits one gallery for each, so keep the result."""
    with store.database.transaction(write=False):
        residents = store.people.all(home)
        groups = sorted({(e.kind, e.placement) for p in residents for e in p.enrolments})
        enrolled = {group: _walks(store, home, *group)[0] for group in groups}
    names = {person.id: person.name for person in residents}
    found = []
    for (kind, placement), people in enrolled.items():
        for person, walks in people.items() if len(people) > 1 else ():
            others = {other: theirs for other, theirs in people.items() if other != person}
            judge = Judge(Gallery.build(kind, None, others), names=names)
            named: Counter[str] = Counter()
            for walk in walks:
                scores = judge.gallery.begin(walk).scores()
                ruling = judge.rule([] if scores is None else scores.tolist(), len(walk), False)
                if ruling.outcome == IDENTIFIED and ruling.best is not None:
                    named[judge.names[ruling.best]] += 1
            found += [
                Lookalike(kind, placement, names[person], other, times / len(walks))
                for other, times in named.items()
                if times >= LOOKALIKE_SHARE * len(walks)
            ]
    return found


def _walks(store: Store, home: str, kind: Kind, placement: str) -> tuple[_Walks, _Walks]:
    """Each person's walks, and the walks known not to be theirs."""
    people: _Walks = {}
    negatives: _Walks = {}
    for row_id, person, origin in store.people.gallery_rows(home, kind, placement):
        group = negatives if origin == "negative" else people
        group.setdefault(person, []).append(store.people.walk(row_id))
    return people, negatives
