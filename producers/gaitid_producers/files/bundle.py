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
from gaitid_producers.columns.gravity import includes, measure_magnitudes
from gaitid_producers.columns.headings import (
    ACCELERATIONS,
    find_triples,
    fold,
    is_processed,
    quantity_of,
)
from gaitid_producers.files.acceleration.reader import read_acceleration
from gaitid_producers.files.errors import UnreadRecording, listed
from gaitid_producers.files.recording import ReadOptions, Recording
from gaitid_producers.files.table.grid import Grid
from gaitid_producers.files.table.rows import TextTable
from gaitid_producers.files.table.source import Source
from gaitid_producers.units import MPS2

_MAX_TABLES = 48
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
    labels = listed([source.label for source in sources])
    if not tried:
        raise GaitidError(f"{path} has no table {asked[0][:40]!r}: name one of {labels}.")
    best: list[_Found] = []
    errors: list[GaitidError] = []
    for source in tried[:_MAX_TABLES]:
        try:
            found = _ranked(source, read(source, options)[0], sources)
            best = sorted([*best, found], key=lambda found: found.rank)[:2]
        except GaitidError as error:
            named = asked or quantity_of(source.label) in ACCELERATIONS
            if named or isinstance(error, UnreadRecording) or "is damaged" in str(error):
                # The traceback would keep the table alive.
                errors.append(error.with_traceback(None))
    if not best:
        nothing = f"{path} holds no recording among {labels}: export the accelerometer."
        raise errors[0] if errors else GaitidError(nothing)
    if len(best) > 1 and best[0].rank == best[1].rank:
        one, other = (found.label[:80] for found in best)
        choice = f'give the one to read, such as --columns "{_TABLE}{one}"'
        remedy = "unpack it" if one == other else choice
        raise GaitidError(f"{path} holds several recordings, such as {one} and {other}: {remedy}.")
    recording = best[0].recording
    recording.notes.insert(0, f"Read {best[0].label}, one of {len(sources)} tables.")
    if recording.layout == ACCELERATION and _has_ios_signs(sources):
        recording.notes.append("Turned the signs of iOS into those of Android.")
        unturned = recording.pieces
        return replace(recording, pieces=lambda: (Samples(s.time_s, -s.values) for s in unturned()))
    return recording


def _ranked(source: Source, read: Recording, sources: list[Source]) -> _Found:
    if read.layout != ACCELERATION:
        return _Found((False,) * 5, source.label, read)
    recording, gravity = read, _has_gravity(next(read.pieces()))
    if pull := _gravity_beside(source, sources, read):
        notes = [note for note in read.notes if "no gravity" not in note]
        read.notes[:] = [*notes, "Added gravity back from its table."]
        recording, gravity = Recording(ACCELERATION, lambda: _summed(read, pull), read.notes), True
    # A phone's export may bring a watch or earphones along.
    aside = re.search(r"watch|wrist|headphone", fold(source.label)) is not None
    unnamed = quantity_of(source.label) not in ACCELERATIONS
    rank = (aside, not gravity, unnamed, is_processed(source.label), pull is not None)
    return _Found(rank, source.label, recording)


def _has_gravity(samples: Samples) -> bool:
    levels = measure_magnitudes(samples.values.astype(float))
    return levels is not None and levels.holds_gravity(MPS2)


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
    beside = _has_gravity(gravity) and abs(own.time_s[0] - gravity.time_s[0]) < 2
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
    about = (source for source in sources if fold(source.label) in ("metadata", "metadata csv"))
    try:
        keys, values = (row.cells for row in islice(TextTable(next(about)).rows(), 2))
    except (StopIteration, ValueError, GaitidError):
        return False
    facts = {fold(key): value.lower() for key, value in zip(keys, values, strict=False)}
    return facts.get("platform") == "ios" and facts.get("standardisation") != "true"
