"""What the readers of marker files do alike once they have labels and frames."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.samples import Array, Samples
from gaitid_producers.devices.markers.labels import (
    METRES_PER_UNIT,
    choose_markers,
    find_unit,
    label_problems,
    length_unit,
    to_metres,
)
from gaitid_producers.devices.markers.pictures import picture_problem
from gaitid_producers.files.recording import ReadOptions, Recording, add_note

PIECE_FRAMES = 1000

Frames = Callable[[], Iterator[tuple[Array, Array]]]
"""Reads a file from its start, as pieces of times (n,) and positions (n, labels, 3)."""


def marker_recording(
    name: str,
    labels: Sequence[str],
    frames: Frames,
    unit_text: str,
    options: ReadOptions,
    notes: list[str],
) -> Recording:
    """A recording in metres. A blank label is a point that is not a marker."""
    kept, layout = choose_markers(labels, options.marker_names)
    if not kept:
        raise GaitidError(f"{name} holds no labelled markers; label them and export it again.")
    stated, unit = length_unit(unit_text), length_unit(options.unit)
    if options.unit and not unit:
        notes.append(
            f"The unit {options.unit} was ignored: it is none of {', '.join(METRES_PER_UNIT)}."
        )
    found, count = None, 0
    for _, positions in frames():
        count += len(positions)
        if problem := picture_problem(layout, positions[:, kept]):
            raise GaitidError(f"{name} {problem}")
        if found := unit or find_unit(layout, positions[:, kept], stated):
            break
    if not count:
        raise GaitidError(f"{name} holds no frames; export it again.")
    if found and not unit and found != stated:
        said = f"says {stated}" if stated else "names no unit"
        notes.append(f"The file {said}; it was read in {found}, going by the size of the body.")
    if len(kept) < len(labels):
        left = len(labels) - len(kept)
        notes.append(f"Left out {left} of {len(labels)} points as unlabelled or no markers.")
    notes += label_problems(layout)

    def pieces() -> Iterator[Samples]:
        skipped = 0
        for time_s, positions in frames():
            rows = np.isfinite(time_s)
            rows[rows] = _in_line(time_s[rows])
            skipped += int(np.sum(~rows))
            if (np.diff(time_s[rows]) < 0).any():
                add_note(notes, "Time runs backwards in places, which ends a walk.")
            yield Samples.of(time_s[rows], to_metres(positions[rows][:, kept], found or "mm"))
        if skipped:
            add_note(
                notes, f"Frames whose time or number is out of line were skipped: {skipped:,}."
            )

    return Recording(layout, pieces, notes)


def _in_line(time_s: Array) -> Array:
    """The rows to keep: all but those whose time alone is out of line with both neighbours'."""
    before, own, after = time_s[:-2], time_s[1:-1], time_s[2:]
    stray = (before < after) & ((own < before) | (own > after))
    # Of two neighbours that contradict each other, the one further from its place is wrong.
    off_s = np.where(stray, np.abs(own - (before + after) / 2), 0)
    padded = np.pad(off_s, 1)
    kept = np.ones(len(time_s), bool)
    kept[1:-1] = ~(stray & (off_s >= padded[:-2]) & (off_s >= padded[2:]))
    return kept


def check_rate(name: str, rate_hz: float | None) -> float:
    if rate_hz is None or not 1 <= rate_hz <= 100_000:
        raise GaitidError(f"{name} states no usable frame rate; give it with --rate.")
    return rate_hz
