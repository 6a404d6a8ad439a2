"""Real recordings, changed to be as other body trackers would give them."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation

from gaitid_models.core.kinds import Kind
from gaitid_models.core.samples import Array, Layout, Samples
from gaitid_models.markers.names import walker_columns
from studies.fitting import Labelled

Change = Callable[[Labelled, np.random.Generator], Labelled]

# Each joint lies midway between these markers.
_BETWEEN = {
    "SHO": "SHO",
    "WRB": "WRA WRB",
    "HIP": "GTR GTR ASI PSI",
    "KNE": "KNE",
    "ANK": "ANK",
    "TOE": "MT1 MT5",
}
_USUAL_LEG_M = 0.85


def changed(recordings: Sequence[Labelled], *changes: Change, seed: int = 0) -> list[Labelled]:
    rng = np.random.default_rng(seed)
    for change in changes:
        recordings = [change(one, rng) for one in recordings]
    return list(recordings)


def as_joints(one: Labelled, rng: np.random.Generator) -> Labelled:
    """Twelve joint centres from a full body's markers."""
    columns, points_m = walker_columns(one.layout.markers), _points(one)
    joints = {
        own + joint: points_m[:, [columns[own + x] for x in ends.split()]].mean(axis=1)
        for own in "LR"
        for joint, ends in _BETWEEN.items()
    }
    return _with(one, np.stack(list(joints.values()), axis=1), tuple(joints))


def at_rate(rate_hz: float) -> Change:
    def change(one: Labelled, rng: np.random.Generator) -> Labelled:
        time_s = one.samples.time_s
        at_s = np.arange(time_s[0], time_s[-1], 1 / rate_hz)
        values = np.column_stack([np.interp(at_s, time_s, x) for x in one.samples.values.T])
        return one._replace(samples=Samples.of(at_s, values))

    return change


def noisy(sd_m: float) -> Change:
    return lambda one, rng: _with(one, rng.normal(_points(one), sd_m))


def scaled(size: float) -> Change:
    """Every body at this multiple of its size, with its timing unchanged."""
    return lambda one, rng: _with(one, size * _points(one))


def one_size(one: Labelled, rng: np.random.Generator) -> Labelled:
    """Every body with legs of one length, as from a single camera, which cannot tell size."""
    columns, points_m = walker_columns(one.layout.markers), _points(one)
    legs_m = [points_m[:, columns[own + "HIP"]] - points_m[:, columns[own + "ANK"]] for own in "LR"]
    return _with(one, points_m * _USUAL_LEG_M / np.nanmedian(np.linalg.norm(legs_m, axis=-1)))


def smoothed(sd_samples: float) -> Change:
    return lambda one, rng: _with(one, gaussian_filter1d(_points(one), sd_samples, axis=0))


def only(*landmarks: str) -> Change:
    """The joints whose canonical names hold any of these."""

    def change(one: Labelled, rng: np.random.Generator) -> Labelled:
        columns = walker_columns(one.layout.markers)
        names = tuple(name for name in columns if any(x in name for x in landmarks))
        return _with(one, _points(one)[:, [columns[name] for name in names]], names)

    return change


def dropping(share: float) -> Change:
    """Each joint is lost for this share of the time, in spells of 1 to 15 samples."""

    def change(one: Labelled, rng: np.random.Generator) -> Labelled:
        points_m = _points(one)
        for row, joint in np.argwhere(rng.random(points_m.shape[:2]) < share / 8):
            points_m[row : row + rng.integers(1, 16), joint] = np.nan
        return _with(one, points_m)

    return change


def tilted(one: Labelled, rng: np.random.Generator) -> Labelled:
    """Seen by a camera that is turned any way at all."""
    return _with(one, _points(one) @ Rotation.random(random_state=rng).as_matrix())


def first_seconds(seconds: float, role: str) -> Change:
    def change(one: Labelled, rng: np.random.Generator) -> Labelled:
        time_s = one.samples.time_s
        end = int(np.searchsorted(time_s, time_s[0] + seconds))
        return one._replace(samples=one.samples[:end]) if one.role == role else one

    return change


def _points(one: Labelled) -> Array:
    return one.samples.values.reshape(len(one.samples), -1, 3).astype(float)


def _with(one: Labelled, points_m: Array, names: tuple[str, ...] = ()) -> Labelled:
    samples = Samples.of(one.samples.time_s, points_m.reshape(len(points_m), -1))
    return one._replace(layout=Layout(Kind.MARKERS, names or one.layout.markers), samples=samples)
