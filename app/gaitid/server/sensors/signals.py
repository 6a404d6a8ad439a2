"""A sensor's last few seconds, small enough to draw several times a second."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence

import numpy as np

from gaitid.server.views import Json
from gaitid_models.kinds import Kind
from gaitid_models.samples import Array, Layout, Samples
from gaitid_streams.frames import Frame, FrameError, decode

WINDOW_S = 6.0
MAX_POINTS = 300
MAX_MARKERS = 3


def signal_json(encoded: Sequence[bytes]) -> Json:
    """Times are seconds before the newest sample."""
    frames = _latest(encoded)
    if not frames:
        return {"type": "none"}
    layout = frames[-1].info.layout
    samples = Samples.join([frame.samples for frame in frames])
    usable = np.isfinite(samples.time_s)
    times, values = samples.time_s[usable], samples.values[usable]
    if layout.kind is Kind.FLOOR:
        return _floor(layout, times, values, max(frame.until_s or 0.0 for frame in frames))
    if not len(times):
        return {"type": "none"}
    rows = np.flatnonzero(np.abs(times - times[-1]) <= WINDOW_S)
    rows = rows[:: 1 + (len(rows) - 1) // MAX_POINTS]
    columns = {"x": 0, "y": 1, "z": 2}
    if layout.kind is Kind.MARKERS:
        columns = {f"{name} z": 3 * i + 2 for i, name in enumerate(layout.markers[-MAX_MARKERS:])}
        values = values[:, -3 * MAX_MARKERS :]
    return {
        "type": "lines",
        "unit": "m" if layout.kind is Kind.MARKERS else "m/s²",
        "window_s": WINDOW_S,
        "time_s": (times[rows] - times[-1]).round(3).tolist(),
        "lines": [
            {"name": name, "values": values[rows, column].astype(float).round(3).tolist()}
            for name, column in columns.items()
        ],
    }


def _latest(encoded: Sequence[bytes]) -> list[Frame]:
    """The live frames of the newest stream that can reach into the window, oldest first."""
    frames: list[Frame] = []
    for data in reversed(encoded):
        with contextlib.suppress(FrameError):
            frame = decode(data)
            if frame.timeout or frame.info.replay:
                continue
            newest = frames[0] if frames else frame
            if frame.info != newest.info or newest.sent_at - frame.sent_at > WINDOW_S + 1:
                break
            frames.append(frame)
    return frames[::-1]


def _floor(layout: Layout, times: Array, values: Array, until_s: float) -> Json:
    now = max(until_s, float(times.max(initial=0.0)))
    ages = {}
    for time_s, (x, y, state) in zip(times.tolist(), values.tolist(), strict=True):
        if 0 <= x < layout.grid[0] and 0 <= y < layout.grid[1]:
            ages[int(x), int(y)] = 0.0 if state else max(0.01, round(now - time_s, 2))
    return {
        "type": "floor",
        "grid": layout.grid,
        "pitch_m": layout.pitch_m,
        "window_s": WINDOW_S,
        "cells": [[x, y, age_s] for (x, y), age_s in ages.items() if age_s <= WINDOW_S],
    }
