"""Enrolling a person from recordings."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from gaitid.context import Context
from gaitid.people.galleries import catalogue_of
from gaitid.recordings.opening import RecordedStream
from gaitid.reports.wording import count, stride_word
from gaitid.store.people import Enrolment, clean_name
from gaitid_models.errors import GaitidError
from gaitid_models.kinds import Kind
from gaitid_models.recognizer import segment, walks_to_enrol
from gaitid_models.samples import StreamInfo
from gaitid_models.strides import Walk


@dataclass(frozen=True)
class Added:
    """What an enrolment added for one kind and placement, and the `total` known after it."""

    strides: int
    walks: int
    repeated_walks: int
    total: Enrolment

    def sentence(self, name: str) -> str:
        total, word = self.total, stride_word(self.total.kind)
        said = f"Took {count(self.strides, word)} of {name} from {count(self.walks, 'walk')}"
        if self.repeated_walks:
            said += f", and left out {count(self.repeated_walks, 'walk')} enrolled before"
        if total.strides != self.strides:
            said += f"; that makes {total.strides}"
        if total.enough:
            return f"{said}. That is enough."
        missing = total.strides_wanted - total.strides
        return f"{said}. That is not enough yet: enrol about {missing} more."


@dataclass(frozen=True)
class EnrolResult:
    """`notes` are sentences on files that gave nothing, or that were read on an assumption."""

    name: str
    added: tuple[Added, ...]
    gallery_version: int
    notes: tuple[str, ...] = ()

    @property
    def strides(self) -> int:
        return sum(part.strides for part in self.added)

    @property
    def enough(self) -> bool:
        return all(part.total.enough for part in self.added)

    def to_dict(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "strides": self.strides,
            "walks": sum(part.walks for part in self.added),
            "enough": self.enough,
            "enrolments": [enrolment_to_dict(part.total) for part in self.added],
            "gallery_version": self.gallery_version,
            "notes": list(self.notes),
        }


def enrolment_to_dict(enrolment: Enrolment) -> dict[str, Any]:
    names = ("kind", "placement", "walks", "strides", "strides_wanted", "enough")
    return {name: getattr(enrolment, name) for name in names}


def enrol_recordings(context: Context, name: str, streams: Iterable[RecordedStream]) -> EnrolResult:
    """All of the recordings are enrolled, or on any error none."""
    clean_name(name)
    walks: dict[StreamInfo, list[Walk]] = {}
    notes = []
    for info, recording in streams:
        walks[info] = list(walks_to_enrol(segment(info.layout, recording.pieces())))
        notes += [f"{info.source}: {note}" for note in recording.notes]
    sources = dict.fromkeys(info.source for info in walks)
    useful = {info.source for info, found in walks.items() if found}
    if not useful:
        where = next(iter(sources)) if len(sources) == 1 else "these recordings"
        raise GaitidError(
            f"No walking was found in {where}, so nobody was enrolled; record one person walking "
            "steadily, and check how the file is read with `gaitid inspect`."
        )
    notes += [f"{source}: No walking was found." for source in sources if source not in useful]
    return enrol_walks(context, name, walks, notes)


def enrol_walks(
    context: Context,
    name: str,
    walks: Mapping[StreamInfo, Sequence[Walk]],
    notes: Sequence[str] = (),
) -> EnrolResult:
    """Store walks in one transaction, each under the placement of its stream."""
    home = context.home
    with context.open_store() as store, store.database.transaction():
        catalogue = catalogue_of(store, context.config, home)
        groups: dict[tuple[Kind, str], list[Walk]] = {}
        for info, found in walks.items():
            if found:
                groups.setdefault(catalogue.key_for(info)[:2], []).extend(found)
        known = store.people.find(home, name)
        before = {(e.kind, e.placement): e.strides for e in (known.enrolments if known else ())}
        new = {
            key: store.people.add_walks(home, name, *key, found) for key, found in groups.items()
        }
        person = store.people.get(home, name)
        added = tuple(
            Added(
                e.strides - before.get(key, 0), len(new[key]), len(groups[key]) - len(new[key]), e
            )
            for e in person.enrolments
            if (key := (e.kind, e.placement)) in groups
        )
        return EnrolResult(person.name, added, store.people.version(home), tuple(notes))
