"""The one recording in a ZIP or a workbook that has a table for each sensor."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gaitid_models.errors import GaitidError
from gaitid_models.samples import ACCELERATION, Samples
from gaitid_producers.columns.headings import (
    Quantity,
    find_triples,
    fold,
    is_processed,
    quantity_of,
)
from gaitid_producers.files.acceleration.reader import AccelerationRecording, read_acceleration
from gaitid_producers.files.needs_flags import NeedsFlags
from gaitid_producers.files.recording import ReadOptions, Recording
from gaitid_producers.files.table.grid import Grid
from gaitid_producers.files.table.rows import TextTable
from gaitid_producers.files.table.source import Source

_NAMED = (Quantity.ACCELERATION, Quantity.LINEAR)
_MAX_TABLES = 48
_MAX_RIVALS = 4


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
    sources = sorted(sources, key=lambda source: quantity_of(source.label) not in _NAMED)
    best: list[_Found] = []
    errors: list[tuple[bool, bool, int, GaitidError]] = []
    for source in sources[:_MAX_TABLES]:
        try:
            found = _ranked(source, read(source, options)[0], sources)
        except GaitidError as error:
            named = quantity_of(source.label) in _NAMED
            errors.append((not named, not isinstance(error, NeedsFlags), len(errors), error))
            # The traceback would keep the table alive.
            error.__traceback__ = None
            continue
        if not best or found.rank < best[0].rank:
            best = [found]
        elif found.rank == best[0].rank and len(best) < _MAX_RIVALS:
            best.append(found)
    if not best:
        unnamed, hopeless, _, first = min(errors)
        if unnamed and hopeless and "damaged" not in str(first):
            labels = ", ".join(source.label[:40] for source in sources[:6])
            raise GaitidError(
                f"{path} holds no recording among {labels}: export the accelerometer."
            )
        raise first
    if len(best) > 1:
        raise GaitidError(
            f"{path} holds several recordings, such as {best[0].label} and {best[1].label}: "
            "unpack it or save each sheet, and name the files."
        )
    recording = best[0].recording
    recording.notes.insert(0, f"Read {best[0].label}.")
    if recording.layout == ACCELERATION and _has_ios_signs(sources):
        recording.notes.append("Turned the signs of iOS into those of Android.")
        return Recording(ACCELERATION, lambda: map(_negated, recording.pieces()), recording.notes)
    return recording


def _ranked(source: Source, read: Recording, sources: list[Source]) -> _Found:
    if not isinstance(read, AccelerationRecording):
        return _Found((False,) * 5, source.label, read)
    recording: Recording = read
    gravity, added = read.has_gravity, False
    if not gravity and (pull := _gravity_beside(source, sources, read)):
        notes = [note for note in read.notes if "no gravity" not in note]
        read.notes[:] = [*notes, "Added gravity back from its table."]
        recording = Recording(ACCELERATION, lambda: _summed(read, pull), read.notes)
        gravity = added = True
    # A phone's export may bring a watch or earphones along.
    aside = re.search(r"watch|wrist|headphone", fold(source.label)) is not None
    unnamed = quantity_of(source.label) not in _NAMED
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
        starts_s = [next(export.pieces()).time_s[0] for export in (linear, pull)]
    except GaitidError:
        return None
    return pull if pull.has_gravity and abs(starts_s[0] - starts_s[1]) < 2 else None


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
            gravity = [np.interp(now.time_s, held.time_s, axis) for axis in held.values.T]
            yield Samples.of(now.time_s, now.values + np.stack(gravity, axis=1))


def _has_ios_signs(sources: list[Source]) -> bool:
    """Whether a table of metadata names iOS as the platform, without standardisation."""
    for source in sources:
        if fold(source.label) == "metadata csv":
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
