"""What the readers of marker files do alike once they have labels and frames."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.samples import Array, Layout, Samples
from gaitid_models.markers.names import region, walker_columns
from gaitid_models.markers.segmentation.gaps import MAX_GAP_S
from gaitid_producers.devices.markers import labels as labelling
from gaitid_producers.devices.markers.pictures import picture_problem
from gaitid_producers.files.errors import UnreadRecording
from gaitid_producers.files.recording import Notes, ReadOptions, Recording
from gaitid_producers.files.time.timeline import TimeBase, in_order, rows_of

_NOTED_MISSING_SHARE = 0.05

Frames = Callable[[], Iterator[tuple[Array, Array, Array]]]
"""Reads a file from its start, as pieces of lines (n,), times (n,) and positions (n, labels, 3)."""


def marker_recording(
    name: str,
    labels: Sequence[str],
    frames: Frames,
    unit_text: str,
    options: ReadOptions,
    notes: Notes,
    clock: TimeBase,
) -> Recording:
    """A recording in metres and in order of time. A blank label is a point that is no marker."""
    kept, layout = labelling.choose_markers(labels, options.marker_names)
    if not kept:
        raise GaitidError(f"{name} holds no labelled markers; label them and export it again.")
    stated, given = labelling.length_unit(unit_text), labelling.length_unit(options.unit)
    if options.unit and not given:
        known = ", ".join(labelling.METRES_PER_UNIT)
        notes.add(f"The unit {options.unit} was ignored: it is none of {known}.")
    found, count = None, 0
    for _, _, positions in frames():
        count += len(positions)
        if problem := picture_problem(layout, positions[:, kept]):
            raise UnreadRecording(f"{name} {problem}")
        # No unit is found until a leg is in view.
        if labelling.find_unit(layout, positions[:, kept], None):
            found = labelling.find_unit(layout, positions[:, kept], stated)
            break
    if not count:
        raise GaitidError(f"{name} holds no frames; export it again.")
    if found and not given and found != stated:
        said = f"says {stated}" if stated else "names no unit"
        notes.add(f"The file {said}; it was read in {found}, going by the size of the body.")
    if left := len(labels) - len(kept):
        notes.add(f"Left out {left} of {len(labels)} points as unlabelled or no markers.")
    notes.add(*labelling.label_problems(layout))
    unit = given or found or stated or "mm"

    def pieces() -> Iterator[Samples]:
        rows = (rows_of(at, s, labelling.to_metres(xyz[:, kept], unit)) for at, s, xyz in frames())
        return _noting_gaps(in_order(name, rows, clock, notes), layout, notes)

    return Recording(layout, pieces, notes)


def _noting_gaps(pieces: Iterator[Samples], layout: Layout, notes: Notes) -> Iterator[Samples]:
    """Passes the pieces on, and notes how much of the body's known points was missing."""
    xs = [3 * at for name, at in walker_columns(layout.markers).items() if region(name)]
    last_s, missing, total, long_gaps = np.full(len(xs), np.nan), 0, 0, 0
    for samples in pieces:
        seen = np.isfinite(samples.values[:, xs])
        in_view = seen[seen.any(axis=1)]
        missing, total = missing + int(np.sum(~in_view)), total + in_view.size
        seen_s = np.where(seen, samples.time_s[:, None], np.nan)
        latest_s = np.fmax.accumulate(np.vstack([last_s, seen_s]))
        long_gaps += int((np.diff(latest_s, axis=0) > MAX_GAP_S + 0.015).any(axis=1).sum())
        last_s = latest_s[-1]
        yield samples
    if missing > _NOTED_MISSING_SHARE * total:
        notes.add(f"{missing / total:.0%} of the body's points are missing, which can cost names.")
    if long_gaps:
        notes.add(f"Gaps of over {MAX_GAP_S:g} s, which can cost strides and names: {long_gaps:,}.")


def by_frame_number(rate_hz: float, origin_s: float) -> TimeBase:
    """The first column counts frames, and `origin_s` is the time of frame 0."""
    return TimeBase(lambda: lambda block: origin_s + block.numbers(0) / rate_hz, 1 / rate_hz)


def check_rate(name: str, rate_hz: float) -> float:
    if not 1 <= rate_hz <= 100_000:
        raise GaitidError(f"{name} states no usable frame rate; give it with --rate.")
    return rate_hz
