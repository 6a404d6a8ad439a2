"""The one recording in a ZIP, a workbook or a JSON document that has a table for each sensor."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.samples import ACCELERATION, Array, Samples
from gaitid_producers.columns.gravity import includes
from gaitid_producers.columns.headings import (
    ACCELERATIONS,
    find_triples,
    fold,
    is_processed,
    quantity_of,
)
from gaitid_producers.files.acceleration.reader import AccelerationRecording, read_acceleration
from gaitid_producers.files.formats.unread import UnreadRecording
from gaitid_producers.files.needs_flags import NeedsFlags
from gaitid_producers.files.recording import ReadOptions, Recording
from gaitid_producers.files.table.grid import Grid
from gaitid_producers.files.table.rows import TextTable
from gaitid_producers.files.table.source import Source

_MAX_TABLES = 48
_MAX_RIVALS = 4
_TABLE = "table="


class _Found(NamedTuple):
    """The lowest `rank` is read."""

    rank: tuple[bool, ...]
    label: str
    recording: Recording


def read_bundle(
    path: Path,
    sources: list[Source],
    options: ReadOptions,
    read: Callable[[Source, ReadOptions], list[Recording]],
) -> Recording:
    asked = [item.partition("=")[2] for item in options.columns if item.startswith(_TABLE)]
    options = replace(
        options, columns=tuple(c for c in options.columns if not c.startswith(_TABLE))
    )
    tried = [source for source in sources if not asked or source.label == asked[0]]
    tried.sort(key=lambda source: quantity_of(source.label) not in ACCELERATIONS)
    labels = ", ".join(source.label[:40] for source in sources[:6]) + ", ..." * (len(sources) > 6)
    if not tried:
        raise GaitidError(f"{path} has no table {asked[0][:40]!r}: name one of {labels}.")
    best: list[_Found] = []
    errors: list[tuple[bool, bool, int, GaitidError]] = []
    for source in tried[:_MAX_TABLES]:
        try:
            found = _ranked(source, read(source, options)[0], sources)
        except GaitidError as error:
            named = quantity_of(source.label) in ACCELERATIONS
            errors.append(
                (not named, not isinstance(error, NeedsFlags | UnreadRecording), len(errors), error)
            )
            # The traceback would keep the table alive.
            error.__traceback__ = None
            continue
        if not best or found.rank < best[0].rank:
            best = [found]
        elif found.rank == best[0].rank and len(best) < _MAX_RIVALS:
            best.append(found)
    if not best:
        unnamed, hopeless, _, first = min(errors)
        if unnamed and hopeless and not asked and "damaged" not in str(first):
            raise GaitidError(
                f"{path} holds no recording among {labels}: export the accelerometer."
            )
        raise first
    if len(best) > 1:
        one, other = (found.label[:80] for found in best[:2])
        remedy = (
            "unpack it"
            if one == other
            else f'give the one to read, such as --columns "{_TABLE}{one}"'
        )
        raise GaitidError(f"{path} holds several recordings, such as {one} and {other}: {remedy}.")
    recording = best[0].recording
    recording.notes.insert(0, f"Read {best[0].label}, one of {len(sources)} tables.")
    if recording.layout == ACCELERATION and _has_ios_signs(sources):
        recording.notes.append("Turned the signs of iOS into those of Android.")
        return Recording(ACCELERATION, lambda: map(_negated, recording.pieces()), recording.notes)
    return recording


def _ranked(source: Source, read: Recording, sources: list[Source]) -> _Found:
    if not isinstance(read, AccelerationRecording):
        return _Found((False,) * 5, source.label, read)
    recording: Recording = read
    gravity, added = read.has_gravity, False
    if pull := _gravity_beside(source, sources, read):
        notes = [note for note in read.notes if "no gravity" not in note]
        read.notes[:] = [*notes, "Added gravity back from its table."]
        recording = Recording(ACCELERATION, lambda: _summed(read, pull), read.notes)
        gravity = added = True
    # A phone's export may bring a watch or earphones along.
    aside = re.search(r"watch|wrist|headphone", fold(source.label)) is not None
    unnamed = quantity_of(source.label) not in ACCELERATIONS
    rank = (aside, not gravity, unnamed, is_processed(source.label), added)
    return _Found(rank, source.label, recording)


def _gravity_beside(source: Source, sources: list[Source], linear: Recording) -> Recording | None:
    """The table of gravity that belongs to a gravity-free one, if there is just one."""
    pulls = [other for other in sources if re.fullmatch(r"gravity(?: csv)?", fold(other.label))]
    if len(pulls) != 1 or not re.match(r"(?:linear )?accel", fold(source.label)):
        return None
    try:
        grid = Grid(TextTable(pulls[0]))
        triples = find_triples(grid.headings)
        if len(triples) != 1:
            return None
        columns = tuple(str(column + 1) for column in triples[0].columns)
        pull = read_acceleration(grid, ReadOptions(columns=columns))
        own, gravity = next(linear.pieces()), next(pull.pieces())
    except GaitidError:
        return None
    beside = pull.has_gravity and abs(own.time_s[0] - gravity.time_s[0]) < 2
    own = own[: max(1, int(np.searchsorted(own.time_s, gravity.time_s[-1])))]
    return pull if beside and not includes(own.values, _at(own.time_s, gravity)) else None


def _at(time_s: Array, samples: Samples) -> Array:
    return np.stack([np.interp(time_s, samples.time_s, axis) for axis in samples.values.T], axis=1)


def _summed(linear: Recording, pull: Recording) -> Iterator[Samples]:
    pulls = pull.pieces()
    held = next(pulls)
    for samples in linear.pieces():
        while len(samples):
            more = next(pulls, None) if held.time_s[-1] < samples.time_s[0] else None
            if more is not None:
                held = Samples.join([held[-1:], more])
                continue
            # Once gravity has run out, its last value stands.
            count = int(np.searchsorted(samples.time_s, held.time_s[-1], "right")) or len(samples)
            now, samples = samples[:count], samples[count:]
            yield Samples.of(now.time_s, now.values + _at(now.time_s, held))


def _has_ios_signs(sources: list[Source]) -> bool:
    """Whether a table of metadata names iOS as the platform, without standardisation."""
    for source in sources:
        if fold(source.label) in ("metadata", "metadata csv"):
            try:
                rows = [row.cells for row in islice(TextTable(source).rows(), 2)]
            except GaitidError:
                continue
            if len(rows) == 2:
                facts = {fold(key): value.lower() for key, value in zip(*rows, strict=False)}
                return facts.get("platform") == "ios" and facts.get("standardisation") != "true"
    return False


def _negated(samples: Samples) -> Samples:
    return Samples(samples.time_s, -samples.values)
