"""Steps, cadence and speed against what was measured by other means, on held-out people."""

from __future__ import annotations

import csv
import json
import os
import subprocess
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gaitid_models.core.samples import Array, Layout, Samples, StreamInfo
from gaitid_models.core.strides import StrideFound
from gaitid_models.markers.names import region, walker_columns
from gaitid_models.markers.segmentation.gaps import is_seen
from gaitid_models.mobility.bout import Bout
from gaitid_models.mobility.gait import Gait, overall
from gaitid_models.mobility.meter import measure
from gaitid_models.recognition.recognizer import segment
from gaitid_producers.files import open_recordings
from studies.fitting import read_set, show

WATCH_HZ = 12.5
PIECE_S = 14.0
MOBGAP_PYTHON = "MOBGAP_PYTHON"


class Counted(NamedTuple):
    """A recording with its true steps and, if it is known, its true cadence."""

    path: Path
    steps: float
    cadence_spm: float | None


def bouts_in(layout: Layout, samples: Samples) -> list[Bout]:
    return measure(StreamInfo("study", "study", "study", layout), [samples])


def gait_in(layout: Layout, samples: Samples) -> Gait:
    return overall(bout.gait for bout in bouts_in(layout, samples))


def gait_of_file(path: Path, rate_hz: float | None = None) -> Gait:
    """With `rate_hz`, as a device would have recorded it that samples so slowly, unfiltered."""
    (recording,) = open_recordings(path)
    samples = recording.read()
    if rate_hz:
        time_s = np.arange(samples.time_s[0], samples.time_s[-1], 1 / rate_hz)
        axes = [np.interp(time_s, samples.time_s, axis) for axis in samples.values.T]
        samples = Samples.of(time_s, np.column_stack(axes))
    return gait_in(recording.layout, samples)


def reference(folder: Path, what: str) -> Iterator[tuple[Path, float, float, str]]:
    with (folder / "reference.csv").open() as lines:
        for row in csv.DictReader(lines):
            if row["what"] == what:
                yield folder / row["file"], float(row["start_s"]), float(row["end_s"]), row["value"]


def steady_walks(folder: Path) -> list[Counted]:
    """The true cadence is the counted steps over the whole file, which is walking throughout."""
    return [
        Counted(path, float(steps), 60 * float(steps) / (end_s - start_s))
        for path, start_s, end_s, steps in reference(folder, "steps")
    ]


def back_walks(data: Path, trial: str) -> list[Counted]:
    """The true cadence is Mobilise-D's: the mean over the strides within the reference's bouts."""
    folder, strikes_s, strides_s = data / "back-speed", defaultdict(list), defaultdict(list)
    for path, at_s, _, _ in reference(folder, "heel-strike"):
        strikes_s[path].append(at_s)
    for path, start_s, end_s, _ in reference(folder, "speed-mps"):
        within = np.array([at_s for at_s in strikes_s[path] if start_s <= at_s <= end_s])
        strides_s[path].extend(within[2:] - within[:-2])
    return [
        Counted(path, len(times_s), float(np.mean(120 / np.array(strides_s[path]))))
        for path, times_s in strikes_s.items()
        if path.name.startswith(trial)
    ]


def errors(walks: list[Counted], gait_of: Callable[[Path], Gait]) -> tuple[Array, Array, int]:
    """Each file's error in steps as a share, its error in cadence, and the steps found in all."""
    found = [gait_of(walk.path) for walk in walks]
    steps = np.array([g.steps / w.steps - 1 for g, w in zip(found, walks, strict=True)])
    cadences = [(g.cadence_spm or 0) - w.cadence_spm for g, w in zip(found, walks, strict=True)]
    return steps, np.array(cadences), sum(gait.steps for gait in found)


def _row(name: str, walks: list[Counted], gait_of: Callable[[Path], Gait]) -> list[str]:
    steps, cadences, found = errors(walks, gait_of)
    return [
        *(name, str(len(walks)), f"{sum(walk.steps for walk in walks):.0f}", str(found)),
        *(f"{np.abs(steps).mean():.1%}", f"{max(steps, key=abs):+.1%}"),
        *(f"{np.abs(cadences).mean():.1f}", f"{max(cadences, key=abs):+.1f}"),
    ]


_COLUMNS = ("Recordings", "Files", "True", "Found", "Steps off", "Worst", "Cadence off", "Worst")
_BACK = {"back-speed, straight": "test5", "back-speed, chores": "test11"}


def show_steps(data: Path) -> None:
    rows = []
    for name in ("carry-pocket", "carry-hand"):
        walks = steady_walks(data / name)
        rows.append(_row(name, walks, gait_of_file))
        rows.append(_row(f"{name} at {WATCH_HZ} Hz", walks, lambda p: gait_of_file(p, WATCH_HZ)))
    rows += [_row(name, back_walks(data, trial), gait_of_file) for name, trial in _BACK.items()]
    show("Steps and cadence", _COLUMNS, rows)
    hours = [
        [path.stem, f"{end_s / 3600:.1f}", steps, str(gait_of_file(path).steps)]
        for path, _, end_s, steps in reference(data / "free-home", "steps")
    ]
    show("Uncut hours on a watch", ("Recording", "Hours", "Reference", "Found"), hours)
    paces = [_pieces(data, name) for name in ("thigh-paces", "wrist-paces")]
    show("Steady pieces, against their own rhythm", ("Set", "Pieces", "Steps off", "Worst"), paces)


def _pieces(data: Path, name: str) -> list[str]:
    """Nobody counted these steps. The segmenter's median stride gives how many a piece holds."""
    off = []
    for one in read_set(data, name):
        piece = one.samples[: one.samples.time_s.searchsorted(one.samples.time_s[0] + PIECE_S)]
        found = [e.stride for e in segment(one.layout, [piece]) if isinstance(e, StrideFound)]
        strides_s = [stride.end_s - stride.start_s for stride in found]
        if one.activity == "walking" and sum(strides_s) > 0.75 * PIECE_S:
            steps = 2 * np.ptp(piece.time_s) / np.median(strides_s)
            off.append(gait_in(one.layout, piece).steps / steps - 1)
    return [name, str(len(off)), f"{np.abs(off).mean():.1%}", f"{max(off, key=abs):+.1%}"]


def travel_errors(data: Path, name: str) -> tuple[Array, int]:
    """In m/s, for each walk that got a speed; and the number of walks that got strides.

    The true speed is the straight way that the hips, or else all markers, went during the bouts.
    """
    off, walks = [], 0
    for one in read_set(data, name):
        bouts = bouts_in(one.layout, one.samples) if one.activity == "walking" else []
        walks += bool(bouts)
        if (speed_mps := overall(bout.gait for bout in bouts).speed_mps) is None:
            continue
        columns = walker_columns(one.layout.markers)
        hips = [at for marker, at in columns.items() if region(marker) in ("pelvis", "hip")]
        points = one.samples.values.reshape(len(one.samples), -1, 3)[:, hips or [*columns.values()]]
        seen = is_seen(points).all(axis=1)
        time_s, centre_m = one.samples.time_s[seen], points[seen].mean(axis=1)
        spans_s = np.array([(bout.start, bout.end) for bout in bouts])
        moved_m = [np.diff(np.interp(spans_s, time_s, axis))[:, 0] for axis in centre_m.T]
        off.append(speed_mps - np.linalg.norm(moved_m, axis=0).sum() / np.diff(spans_s).sum())
    return np.array(off), walks


def show_speed(data: Path) -> None:
    rows = []
    for name in ("markers", "full-body", "skeleton-views", "skeleton"):
        off, walks = travel_errors(data, name)
        figures = (np.abs(off).mean(), max(off, key=abs)) if len(off) else ()
        rows.append([name, str(walks), str(len(off)), *([f"{x:.3f}" for x in figures] or "--")])
    show("Speed, in m/s", ("Set", "Walks", "With a speed", "Off", "Worst"), rows)


def show_mobgap(data: Path) -> None:
    """mobgap runs in an environment of its own, whose Python `MOBGAP_PYTHON` names."""
    if not (python := os.environ.get(MOBGAP_PYTHON)):
        raise SystemExit(
            f"Install mobgap in a new environment, and set {MOBGAP_PYTHON} to its Python."
        )
    sets = {name: back_walks(data, trial) for name, trial in _BACK.items()}
    paths = [str(walk.path) for walks in sets.values() for walk in walks]
    script = Path(__file__).with_name("with_mobgap.py")
    done = subprocess.run([python, "-I", script, *paths], check=True, stdout=subprocess.PIPE)
    rows = []
    for name, walks in sets.items():
        rows.append(_row(f"{name}: gaitid", walks, gait_of_file))
        for pipeline, found in json.loads(done.stdout).items():
            rows.append(_row(f"{name}: {pipeline}", walks, lambda p, f=found: Gait(**f[str(p)])))
    show("Beside mobgap", _COLUMNS, rows)
