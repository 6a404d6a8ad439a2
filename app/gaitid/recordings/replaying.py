"""Replaying recordings through Kafka."""

from __future__ import annotations

import dataclasses
import itertools
import math
import secrets
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from gaitid.context import Context
from gaitid.recordings.opening import RecordedStream
from gaitid_models.core.errors import GaitidError
from gaitid_models.core.registry import get_method
from gaitid_models.core.samples import StreamInfo
from gaitid_models.core.strides import StrideFound
from gaitid_models.recognition.recognizer import segment
from gaitid_producers.files.recording import Recording
from gaitid_producers.transport.publisher import Publisher
from gaitid_producers.transport.replay import MAX_PAUSE_S, play


class Replayed(NamedTuple):
    """Without `walking`, no decision will come of a stream."""

    info: StreamInfo
    samples: int
    walking: bool


class _Measured(NamedTuple):
    info: StreamInfo
    recording: Recording
    samples: int
    first_s: float
    last_s: float
    walking: bool


def replay(
    context: Context,
    streams: Iterable[RecordedStream],
    speed: float = 1.0,
    *,
    together: bool = False,
    on_progress: Callable[[int, int], None] | None = None,
) -> list[Replayed]:
    """Send files one after another, or `together`; `math.inf` is the fastest `speed`.

    Every file is read once beforehand, so that a bad one sends nothing. `on_progress` is given the
    samples sent so far and their total. Returns when Kafka has acknowledged them all.
    """
    if not speed > 0:
        raise GaitidError(f"A replay's speed must be above zero, not {speed}.")
    address = context.kafka()
    measured = [_measure(stream) for stream in streams]
    with context.open_store() as store, store.database.transaction():
        # A first replay has the ids that `identify` gives. A later one is news, not a redelivery.
        for index, stream in enumerate(measured):
            earlier = store.count_replay(
                f"{stream.info.home}/{stream.info.sensor}/{stream.info.stream}"
            )
            name = f"{stream.info.stream}-{earlier}" if earlier else stream.info.stream
            info = dataclasses.replace(stream.info, stream=name, replay=True)
            measured[index] = stream._replace(info=info)
    files = [
        _side_by_side(list(f)) for _, f in itertools.groupby(measured, lambda s: s.info.source)
    ]
    total, sent = sum(stream.samples for stream in measured), 0
    with Publisher(address) as publisher:
        for batch in [list(itertools.chain(*files))] if together else files:
            occasion = secrets.token_hex(8)
            marked = [(dataclasses.replace(info, occasion=occasion), r, s) for info, r, s in batch]
            for samples in play(publisher, marked, speed):
                sent += samples
                if on_progress:
                    on_progress(sent, total)
    return [Replayed(stream.info, stream.samples, stream.walking) for stream in measured]


def notes_on(replayed: Sequence[Replayed]) -> list[str]:
    """A sentence for each file that will give no decision."""
    walking = {stream.info.source for stream in replayed if stream.walking}
    return [
        f"{source}: No walking was found, so it gives no decision."
        for source in dict.fromkeys(stream.info.source for stream in replayed)
        if source not in walking
    ]


def _measure(stream: RecordedStream) -> _Measured:
    get_method(stream.info.layout.kind, stream.info.method)
    samples, first_s, last_s = 0, 0.0, 0.0
    for piece in filter(len, stream.recording.pieces()):
        first_s = first_s if samples else piece.time_s.item(0)
        samples, last_s = samples + len(piece), piece.time_s.item(-1)
    first_s, last_s = (time_s if math.isfinite(time_s) else 0.0 for time_s in (first_s, last_s))
    events = segment(stream.info.layout, stream.recording.pieces())
    walking = any(isinstance(event, StrideFound) for event in events)
    return _Measured(*stream, samples, first_s, last_s, walking)


def _side_by_side(streams: list[_Measured]) -> list[tuple[StreamInfo, Recording, float]]:
    """The streams of one file with their delays: as recorded, less the time when none ran."""
    delayed = []
    skipped_s = busy_until_s = min(stream.first_s for stream in streams)
    for stream in sorted(streams, key=lambda stream: stream.first_s):
        skipped_s += max(stream.first_s - busy_until_s - MAX_PAUSE_S, 0.0)
        busy_until_s = max(busy_until_s, stream.last_s)
        delayed.append((stream.info, stream.recording, stream.first_s - skipped_s))
    return delayed
