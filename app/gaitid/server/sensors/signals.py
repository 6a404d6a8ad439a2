"""A sensor's last few seconds, small enough to draw several times a second."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence

import numpy as np

from gaitid.server.views import Json
from gaitid_models.core.live_lines import WINDOW_S
from gaitid_models.core.registry import live_picture
from gaitid_models.core.samples import Samples
from gaitid_streams.frames import Frame, FrameError, decode


def signal_json(encoded: Sequence[bytes]) -> Json:
    """Times are seconds before the newest sample."""
    frames = _latest(encoded)
    if not frames:
        return {"type": "none"}
    layout = frames[-1].info.layout
    samples = Samples.join([frame.samples for frame in frames])
    usable = np.isfinite(samples.time_s)
    until_s = max(frame.until_s or 0.0 for frame in frames)
    return live_picture(layout, Samples(samples.time_s[usable], samples.values[usable]), until_s)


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
