"""Every kind of bad frame, sent on the partitions of sensors that are in mid-walk."""

import asyncio
import dataclasses

import numpy as np
from aiokafka import AIOKafkaProducer

from gaitid_models.core.kinds import Kind
from gaitid_models.core.samples import ACCELERATION, Samples, StreamInfo
from gaitid_producers.transport.stream import new_stream_id
from gaitid_streams import topics
from gaitid_streams.frames import MAX_FRAME_BYTES, Frame, encode
from tests.services import wait_for

FAULTS = ("duplicate", "late", "missing", "not_finite", "clock_jump", "rate_change")
REASONS = ("oversized", "truncated", "unknown_version", "malformed")
FLOOD = 500


def flawed_stream():
    """A resting wearable's frames, with each of `FAULTS`."""
    info = StreamInfo("home", "flawed", new_stream_id(), ACCELERATION)

    def frame(seq, jump_s=0.0, rows=25, value=9.8):
        times = jump_s + (seq + np.arange(rows) / rows) / 4
        return Frame(info, seq, Samples.of(times, np.full((rows, 3), value)))

    frames = [frame(0), frame(0), frame(2), frame(1), frame(3, value=np.nan)]
    frames += [frame(4, value=np.inf), frame(5, jump_s=1e6), frame(6), frame(7, rows=100)]
    return frames + [frame(seq) for seq in range(9, 30)]


def records(chance, walking):
    """Topic, key and value of each record."""
    own = flawed_stream()
    flood = [
        dataclasses.replace(own[0], info=dataclasses.replace(own[0].info, sensor=f"flood-{n}"))
        for n in range(FLOOD)
    ]
    for frame in (*own, *flood, *chance.sample(walking, 100)):
        info = frame.info
        key = topics.sensor_key(info.home, info.sensor)
        yield topics.SAMPLES[info.layout.kind], key, encode(frame)
    for kind in Kind:
        victim = next(frame for frame in walking if frame.info.layout.kind is kind)
        key, whole = topics.sensor_key(victim.info.home, victim.info.sensor), encode(victim)
        too_big, too_new = whole + bytes(MAX_FRAME_BYTES), whole[:2] + b"\xff" + whole[3:]
        for value in (too_big, whole[:30], too_new, b"?" + chance.randbytes(200)):
            yield topics.SAMPLES[kind], key, value


def send_bad_frames(site, feed, chance):
    """Each is counted, and no neighbour's decision changes."""

    def counts():
        faults = [site.worker_metric("gaitid_frame_faults_total", fault=f) for f in FAULTS]
        refused = [site.worker_metric("gaitid_frames_rejected_total", reason=r) for r in REASONS]
        return dict(zip(FAULTS + REASONS, faults + refused, strict=True))

    async def send():
        async with AIOKafkaProducer(**site.kafka.client_options()) as producer:
            for topic, key, value in records(chance, feed.delivered()):
                await producer.send(topic, value, key)

    def uncounted():
        return [name for name, count in counts().items() if count <= before[name]]

    before = counts()
    asyncio.run(send())
    feed.allow(1.0)
    wait_for(lambda: not uncounted(), lambda: f"counts of {uncounted()}", interval_s=0.5)
