"""A home's catalogue and galleries, built from the store."""

from __future__ import annotations

import functools
import hashlib
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from gaitid import __version__
from gaitid.config import Config
from gaitid.store import Store
from gaitid.store.people import fold
from gaitid_models.core.decision import IDENTIFIED
from gaitid_models.core.kinds import Kind
from gaitid_models.core.registry import DEFAULT_PLACEMENT, method_name
from gaitid_models.core.samples import StreamInfo
from gaitid_models.core.strides import Walk
from gaitid_models.recognition.decision_rule import DecisionRule
from gaitid_models.recognition.gallery import GALLERY_FORMAT, Gallery
from gaitid_streams.catalogue import Catalogue, GalleryKey, SensorSettings

LOOKALIKE_SHARE = 0.25

Place = tuple[Kind, str]
"""A kind and a placement."""

_Walks = dict[str, list[Walk]]


def catalogue_of(store: Store, config: Config, home: str) -> Catalogue:
    with store.database.transaction(write=False):
        version, people = store.people.version(home), store.people.all(home)
        ids, learned = store.people.ids_in(home), store.learned.amounts(home)
        waiting = still_learning(store, config, home)
    names, sensors = {person.id: person.name for person in people}, config.sensors_in(home)

    def present_name(owner: str | None) -> str | None:
        name = names.get(ids.get(fold(owner or ""), ""))
        return name if name and fold(name) != fold(owner or "") else owner

    places = {(e.kind, e.placement) for person in people for e in person.enrolments}
    places |= {(a.kind, a.placement) for own in learned.values() for a in own if a.in_use}
    return Catalogue(
        version=version,
        strictness=config.strictness,
        names=names,
        sensors={
            name: SensorSettings(str(s.kind), s.placement, s.method, present_name(s.owner))
            for name, s in sensors.items()
        },
        enrolled=sorted(f"{kind}/{placement}" for kind, placement in places),
        incomplete=[f"{kind}/{placement}" for kind, placement in waiting],
    )


def still_learning(store: Store, config: Config, home: str) -> dict[Place, list[str]]:
    """The ids of the residents whom each floor or camera has yet to learn.

    Until it has, a walker whom it does not know may be one of them. Where somebody was enrolled
    by hand, it waits only for those who own a sensor or whom it has begun to learn.
    """
    if not (config.learning.enabled and config.retention.review_days):
        return {}
    with store.database.transaction(write=False):
        people, ids = store.people.all(home), store.people.ids_in(home)
        learned = store.learned.amounts(home)
    sensors = config.sensors_in(home).values()
    owners = {ids.get(fold(sensor.owner or "")) for sensor in sensors}
    enrolled = {p.id: {(e.kind, e.placement) for e in p.enrolments} for p in people}
    amounts = {p.id: {(a.kind, a.placement): a for a in learned.get(p.id, ())} for p in people}
    places = {(sensor.kind, sensor.placement or DEFAULT_PLACEMENT) for sensor in sensors}
    waiting: dict[Place, list[str]] = {}
    for place in sorted(places.union(*amounts.values())):
        by_hand = any(place in own for own in enrolled.values())
        for id_ in (p.id for p in people if not p.guest and not place[0].spec.worn):
            begun = amounts[id_].get(place)
            known = place in enrolled[id_] or (begun and begun.in_use)
            if not known and (begun or enrolled[id_] and (id_ in owners or not by_hand)):
                waiting.setdefault(place, []).append(id_)
    return waiting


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
        learned = store.learned.gallery_rows(home, key.kind, key.placement)
        made_of = (GALLERY_FORMAT, __version__, rows, learned)
        fingerprint = hashlib.sha256(repr(made_of).encode()).hexdigest()
        for (data,) in database.query(
            "SELECT data FROM galleries WHERE home = ? AND key = ? AND fingerprint = ?",
            *(home, str(key), fingerprint),
        ):
            return bytes(data)
        walks = gallery_walks(store, home, key.kind, key.placement)
    data = Gallery.build(key.kind, key.method, *walks).to_bytes()
    with database.transaction():
        # Somebody in it may have been forgotten while it was being built.
        if (rows or learned) and store.people.version(home) == version:
            database.query(
                "INSERT OR REPLACE INTO galleries VALUES (?, ?, ?, ?)",
                *(home, str(key), fingerprint, data),
            )
    return data


class StoreRules:
    """Decision rules for deciding without a broker, made as the workers make theirs."""

    def __init__(self, store: Store, config: Config, home: str) -> None:
        self._store, self._config, self._home = store, config, home
        self.catalogue = catalogue_of(store, config, home)
        self._galleries: dict[GalleryKey, Gallery] = {}

    def get(self, info: StreamInfo) -> DecisionRule:
        key = self.catalogue.key_for(info)
        while key not in self._galleries:
            gallery = Gallery.from_bytes(packed_gallery(self._store, self._home, key))
            if self._store.people.version(self._home) == self.catalogue.version:
                self._galleries[key] = gallery
            else:
                self.catalogue = catalogue_of(self._store, self._config, self._home)
                self._galleries.clear()
        return self.catalogue.decision_rule(info, self._galleries[key])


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
        enrolled = {group: gallery_walks(store, home, *group).people for group in groups}
    names = {person.id: person.name for person in residents}
    found = []
    for (kind, placement), people in enrolled.items():
        for person, walks in people.items() if len(people) > 1 else ():
            others = {other: theirs for other, theirs in people.items() if other != person}
            rule = DecisionRule(Gallery.build(kind, None, others), names=names)
            named: Counter[str] = Counter()
            for walk in walks:
                scores = rule.gallery.begin(walk).scores()
                ruling = rule.apply([] if scores is None else scores.tolist(), len(walk), False)
                if ruling.outcome == IDENTIFIED and ruling.best is not None:
                    named[rule.names[ruling.best]] += 1
            found += [
                Lookalike(kind, placement, names[person], other, times / len(walks))
                for other, times in named.items()
                if times >= LOOKALIKE_SHARE * len(walks)
            ]
    return found


def template_walks(
    store: Store, home: str, person: str | None, kind: Kind, placement: str
) -> list[Walk]:
    """The walks that a gallery knows one person by."""
    return (
        gallery_walks(store, home, kind, placement, person).people.get(person, []) if person else []
    )


class GalleryWalks(NamedTuple):
    """By person id, in the order that `Gallery.build` takes. `negatives` are not that person's."""

    enrolled: _Walks
    negatives: _Walks
    learned: _Walks

    @property
    def people(self) -> _Walks:
        """Each person's enrolled and learned walks."""
        everybody = [*self.enrolled, *self.learned]
        return {who: self.enrolled.get(who, []) + self.learned.get(who, []) for who in everybody}


def gallery_walks(
    store: Store, home: str, kind: Kind, placement: str, only: str | None = None
) -> GalleryWalks:
    """An unverified learned walk is left out if the person's enrolled walks do not vouch for it."""
    walks = GalleryWalks({}, {}, {})
    for row_id, person, origin in store.people.gallery_rows(home, kind, placement):
        if only in (None, person):
            group = walks.negatives if origin == "negative" else walks.enrolled
            group.setdefault(person, []).append(store.people.walk(row_id))
    enrolled = functools.cache(lambda: Gallery.build(kind, None, walks.enrolled, walks.negatives))
    for walk_id, person in store.learned.gallery_rows(home, kind, placement):
        if only in (None, person):
            walk = store.learned.walk(walk_id)
            checked = person in walks.enrolled and store.learned.is_unverified(walk_id)
            if not checked or enrolled().verifies(person, walk):
                walks.learned.setdefault(person, []).append(walk)
    return walks
