"""A made-up walk, and ways to write it down."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from gaitid_models.core.errors import GaitidError
from gaitid_producers.files import ReadOptions, open_recordings

G = 9.80665
N = 400
T = np.arange(N) / 50
EPOCH_S = 1_710_460_796  # 2024-03-14 23:59:56 UTC, so the walk crosses midnight

_noise = np.random.default_rng(0).normal(size=(3, N, 3))
_phase = 2 * np.pi * T[:, None] * [0.9, 1.8, 1.8] + [0, 1, 2]
LINEAR = np.sin(_phase) * [2.5, 3.5, 1.5] + 0.2 * _noise[0]
_tilt = 0.3 * np.sin(2 * np.pi * 0.9 * T)
GRAVITY = G * np.column_stack([np.sin(_tilt), np.cos(_tilt) * 0.8, np.cos(_tilt) * 0.6])
ACC = LINEAR + GRAVITY
GYRO = np.cos(_phase) * [1.2, 0.5, 0.7] + 0.05 * _noise[1]
MAG = [20.0, -8.0, -44.0] + _noise[2]


def stamps(form, digits=3, step_s=0.02):
    """The walk's times through strftime, with %f cut to `digits`."""
    start = datetime(1970, 1, 1) + timedelta(seconds=EPOCH_S)
    times = [start + timedelta(seconds=index * step_s) for index in range(N)]
    return [t.strftime(form.replace("%f", f"{t.microsecond:06d}"[:digits])) for t in times]


def cells(column, count):
    if isinstance(column, str):
        return [[column]] * count
    rows = np.asarray(column).reshape(len(column), -1)
    return [[f"{v:.6f}" if rows.dtype.kind == "f" else str(v) for v in row] for row in rows]


def lines(*columns, sep=","):
    count = next(len(column) for column in columns if not isinstance(column, str))
    rows = zip(*(cells(column, count) for column in columns), strict=True)
    return [sep.join(sum(parts, [])) for parts in rows]


def table(header, *columns, sep=","):
    return "\n".join([header] * bool(header) + lines(*columns, sep=sep)) + "\n"


def whole(values):
    return np.rint(values).astype(np.int64)


def write(folder, content, name="export.csv"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def read(path, columns="", **options):
    """The samples and the notes."""
    options = ReadOptions(columns=tuple(filter(None, columns.split(","))), **options)
    (recording,) = open_recordings(path, options)
    return recording.read(), " ".join(recording.notes)


def refusal(path, **options):
    with pytest.raises(GaitidError) as caught:
        read(path, **options)
    return str(caught.value)


def assert_is_walk(samples, values=ACC, time_s=T, atol=0.011, time_atol=1e-4):
    np.testing.assert_allclose(samples.values, values, atol=atol)
    np.testing.assert_allclose(
        samples.time_s - samples.time_s[0], time_s - time_s[0], atol=time_atol
    )


CLEAN = table("time_s,ax_mps2,ay_mps2,az_mps2", T, ACC)
