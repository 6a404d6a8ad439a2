"""Sends recordings as streams, at their own pace or faster."""

from __future__ import annotations

import heapq
import math
import time
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from gaitid_models.core.samples import Samples, StreamInfo
from gaitid_producers.recording import Recording
from gaitid_producers.transport.stream import Sink, StreamWriter

_STEP_S = 0.05
MAX_PAUSE_S = 10.0
"""A longer gap in a recording is replayed as this long. The samples keep their times."""


def play(
    sink: Sink, streams: Sequence[tuple[StreamInfo, Recording, float]], speed: float
) -> Iterator[int]:
    """Play streams side by side, each after its delay in seconds; yield counts of samples sent.

    An infinite `speed` sends as fast as the sink takes frames.
    """
    writers = [StreamWriter(sink, info) for info, _, _ in streams]
    step_s = 10.0 if math.isinf(speed) else _STEP_S * speed
    timelines = [
        _timeline(index, recording.pieces(), delay_s, step_s)
        for index, (_, recording, delay_s) in enumerate(streams)
    ]
    playing: set[int] = set()
    began = time.monotonic()
    try:
        for due_s, index, samples in heapq.merge(*timelines, key=lambda item: item[0]):
            while (wait_s := began + due_s / speed - time.monotonic()) > 0:
                time.sleep(min(wait_s, 0.25))
                if wait_s > 0.25:
                    for other in playing:
                        writers[other].write(Samples.empty(streams[other][0].layout.columns))
            if samples is None:
                playing.discard(index)
                writers[index].close()
            else:
                playing.add(index)
                writers[index].write(samples)
                yield len(samples)
    except (KeyboardInterrupt, GeneratorExit):
        for index in playing:
            writers[index].close()
        raise


def _timeline(
    index: int, pieces: Iterable[Samples], elapsed_s: float, step_s: float
) -> Iterator[tuple[float, int, Samples | None]]:
    """Runs of samples with the time at which each is due, then None for the end."""
    last_s = math.nan
    for piece in filter(len, pieces):
        with np.errstate(invalid="ignore", over="ignore"):
            steps_s = np.fmin(np.fmax(np.diff(piece.time_s, prepend=last_s), 0.0), MAX_PAUSE_S)
        due_s = elapsed_s + np.cumsum(steps_s)
        cuts = (np.flatnonzero(np.diff(due_s // step_s)) + 1).tolist()
        for start, end in zip([0, *cuts], [*cuts, len(piece)], strict=True):
            yield due_s.item(end - 1), index, piece[start:end]
        elapsed_s, last_s = due_s.item(-1), piece.time_s.item(-1)
    yield elapsed_s, index, None
