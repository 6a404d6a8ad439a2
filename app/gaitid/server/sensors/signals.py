"""A sensor's last few seconds, to draw several times a second, or to tell if it lay still."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence

import numpy as np

from gaitid.server.views import Json
from gaitid_models.core.live_lines import WINDOW_S
from gaitid_models.core.registry import live_picture
from gaitid_models.core.samples import Samples
from gaitid_streams.frames import Frame, FrameError, decode

# Lying still. Chosen by hand, between a phone's noise and the sway of somebody who stands.
STILL_S = 2.0  # So much of the last samples is looked at.
STILL_MPS2 = 0.05  # The median deviation on any axis, which a tap on the screen does not move.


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


def lay_still(encoded: Sequence[bytes]) -> bool:
    """Whether a wearable lay still in its last samples, whatever heartbeats came after them."""
    frames: list[Frame] = []
    for data in reversed(encoded):
        with contextlib.suppress(FrameError):
            frame = decode(data)
            if len(frame.samples) and not frame.info.replay:
                if frames and frame.info != frames[0].info:
                    break
                frames.append(frame)
                if frames[0].samples.time_s[-1] - frame.samples.time_s[0] >= STILL_S:
                    break
    if not frames:
        return False
    samples = Samples.join([frame.samples for frame in reversed(frames)])
    values = samples.values[samples.time_s >= samples.time_s[-1] - STILL_S]
    if len(values := values[np.isfinite(values).all(axis=1)]) < 3:
        return False
    return bool(np.median(np.abs(values - np.median(values, axis=0)), axis=0).max() < STILL_MPS2)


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
