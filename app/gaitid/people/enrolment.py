"""Enrolling a person from recordings."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from gaitid.context import Context
from gaitid.people.advice import Advice, advice_for, in_words
from gaitid.people.enrolment_checks import enrolment_warnings, unfamiliar_warnings
from gaitid.people.galleries import catalogue_of
from gaitid.recordings.opening import RecordedStream
from gaitid.reports.wording import count, stride_word
from gaitid.store import Store
from gaitid.store.people import Enrolment, clean_name
from gaitid_models.core.errors import GaitidError
from gaitid_models.core.kinds import Kind
from gaitid_models.core.samples import StreamInfo
from gaitid_models.core.strides import Walk
from gaitid_models.recognition.recognizer import segment, walks_to_enrol

StreamWalks = Mapping[StreamInfo, Sequence[Walk]]


@dataclass(frozen=True)
class Added:
    """What enrolling added for one kind and placement.

    Attributes:
        strides: The number of new gait cycles, or of footsteps on a floor.
        walks: The number of new walks.
        repeated_walks: The number of walks that were left out, since they were enrolled before.
        total: All that is enrolled for this kind and placement now.
        ids: The ids of the new enrolments, one a recording, by which they can be removed or moved.
        advice: What would help, the most useful first: "longer", "another_pace", "another_day" or
            "other_side", which is the other pocket, leg or wrist.
    """

    strides: int
    walks: int
    repeated_walks: int
    total: Enrolment
    ids: tuple[int, ...] = ()
    advice: tuple[Advice, ...] = ()

    def sentence(self, name: str) -> str:
        """The verdict in words, for the person called `name`."""
        total, word = self.total, stride_word(self.total.kind)
        said = f"Took {count(self.strides, word)} of {name} from {count(self.walks, 'walk')}"
        if self.repeated_walks:
            said += f", and left out {count(self.repeated_walks, 'walk')} enrolled before"
        if total.strides != self.strides:
            said += f"; that makes {total.strides}"
        if total.enough:
            return f"{said}. That is enough. {in_words(self.advice)}".rstrip()
        missing = total.strides_wanted - total.strides
        return f"{said}. That is not enough yet: enrol about {missing} more."


@dataclass(frozen=True)
class EnrolResult:
    """What came of enrolling somebody.

    Attributes:
        name: The person's name as it is stored.
        added: One for each kind and placement in the recordings.
        gallery_version: Decisions with this `gallery_version` or a later one know the new walks.
        notes: Sentences on files that gave nothing, or that were read on an assumption.
        warnings: Sentences on recordings that do not look like this person, that look like
            somebody else, or that are unlike all that the method was fitted on. They are enrolled
            all the same.
    """

    name: str
    added: tuple[Added, ...]
    gallery_version: int
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def strides(self) -> int:
        """The number of new gait cycles, or of footsteps on a floor."""
        return sum(part.strides for part in self.added)

    @property
    def enough(self) -> bool:
        """Whether each of these kinds and placements now has as many strides as it wants."""
        return all(part.total.enough for part in self.added)

    @property
    def ids(self) -> list[int]:
        """The ids of the new enrolments."""
        return [id_ for part in self.added for id_ in part.ids]

    def to_dict(self) -> dict[str, Any]:
        """Plain values, ready for JSON."""
        return {
            "name": self.name,
            "strides": self.strides,
            "walks": sum(part.walks for part in self.added),
            "enough": self.enough,
            "enrolments": [enrolment_to_dict(part.total) for part in self.added],
            "gallery_version": self.gallery_version,
            "notes": list(self.notes),
            "warnings": list(self.warnings),
            "advice": list(dict.fromkeys(one for part in self.added for one in part.advice)),
            "ids": self.ids,
        }


def enrolment_to_dict(enrolment: Enrolment) -> dict[str, Any]:
    names = ("kind", "placement", "walks", "strides", "strides_wanted", "enough")
    return {name: getattr(enrolment, name) for name in names}


def enrol_recordings(
    context: Context, name: str, streams: Iterable[RecordedStream], guest: bool | None = None
) -> EnrolResult:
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
    return dataclasses.replace(check_and_enrol(context, name, walks, guest), notes=tuple(notes))


def check_and_enrol(
    context: Context, name: str, walks: StreamWalks, guest: bool | None = None
) -> EnrolResult:
    """As `enrol_walks`, with warnings about whose walks they are and advice on what to add."""
    with context.open_store() as store:
        warnings = [
            warning
            for place, by_source in _grouped(store, context, walks).items()
            for warning in enrolment_warnings(store, context.home, name, *place, by_source)
        ]
        result = enrol_walks(context, name, walks, guest)
        with store.database.transaction(write=False):
            person = store.people.get(context.home, name)
            added = tuple(
                dataclasses.replace(part, advice=advice_for(store, person, part.total))
                for part in result.added
            )
            for total in (part.total for part in added):
                warnings += unfamiliar_warnings(
                    store, context.home, name, total.kind, total.placement
                )
    return dataclasses.replace(result, added=added, warnings=tuple(warnings))


def enrol_walks(
    context: Context, name: str, walks: StreamWalks, guest: bool | None = None
) -> EnrolResult:
    """Store walks in one transaction, each under the placement of its stream.

    Without `guest`, somebody new is a resident and anybody else stays what they are.
    """
    home = context.home
    with context.open_store() as store, store.database.transaction():
        groups = _grouped(store, context, walks)
        known = store.people.find_or_create(home, name, bool(guest))
        if guest is not None:
            store.people.set_guest(known, guest)
        before = {(e.kind, e.placement): e.strides for e in known.enrolments}
        new = {
            place: [
                store.people.add_walks(home, name, *place, found, source=source)
                for source, found in by_source.items()
            ]
            for place, by_source in groups.items()
        }
        added = []
        for total in store.people.get(home, name).enrolments:
            if (place := (total.kind, total.placement)) in groups:
                stored, given = sum(map(len, new[place])), sum(map(len, groups[place].values()))
                ids = tuple(rows[0] for rows in new[place] if rows)
                strides = total.strides - before.get(place, 0)
                added.append(Added(strides, stored, given - stored, total, ids))
        return EnrolResult(known.name, tuple(added), store.people.version(home))


def _grouped(
    store: Store, context: Context, walks: StreamWalks
) -> dict[tuple[Kind, str], dict[str, list[Walk]]]:
    """By kind and placement, then by the file's name or else the sensor's id."""
    catalogue = catalogue_of(store, context.config, context.home)
    sources = {info.source for info in walks if info.source}
    short = len({PurePath(source).name for source in sources}) == len(sources)
    groups: dict[tuple[Kind, str], dict[str, list[Walk]]] = {}
    for info, found in walks.items():
        source = PurePath(info.source).name if info.source and short else info.source
        if found:
            by_source = groups.setdefault(catalogue.key_for(info)[:2], {})
            by_source.setdefault(source or info.sensor, []).extend(found)
    return groups
