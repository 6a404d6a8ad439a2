"""The records that a worker writes for bouts and coverage."""

import itertools
import secrets

import msgspec

from gaitid.server.ingest.reading import TopicRecord
from gaitid_models.mobility.bout import COVERAGE_S, Bout, Coverage
from gaitid_streams import topics

PHONE = '[sensors.phone]\nowner = "Ada"\n'

_offsets = itertools.count(1)


def _heading(home, sensor, start, end, replay=False):
    kind = "floor" if sensor == "door" else "acceleration"
    place = {"home": home, "sensor": sensor, "kind": kind, "replay": replay}
    return {"id": secrets.token_hex(12), **place, "start": start, "end": end}


def bout(home, sensor, end, steps=16, cadence=120.0, speed=None, replay=False):
    walking_s = 60 * steps / cadence
    return Bout(
        **_heading(home, sensor, end - walking_s, end, replay),
        steps=steps,
        walking_s=walking_s,
        cadence_spm=cadence,
        stride_time_cv=None,
        speed_mps=speed,
        stride_length_m=None,
    )


def coverage(home, sensor, since, until):
    starts = range(int(since // COVERAGE_S * COVERAGE_S), int(until), COVERAGE_S)
    return [Coverage(**_heading(home, sensor, start, start + COVERAGE_S)) for start in starts]


def message(event):
    return topics.BOUTS, topics.sensor_key(event.home, event.sensor), msgspec.json.encode(event)


def record(event):
    topic, key, value = message(event)
    return TopicRecord(topic, 0, next(_offsets), event.end, key, value)
