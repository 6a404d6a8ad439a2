"""A sensor's frames, read back from Kafka."""

from gaitid_models.core.kinds import Kind
from gaitid_models.core.samples import Samples
from gaitid_streams.frames import decode
from gaitid_streams.topics import SAMPLES


def frames_of(kafka, sensor, kind=Kind.ACCELERATION):
    """In any home. The broker is shared, so no other test may use this sensor id."""
    records = kafka.read(SAMPLES[kind])
    return [
        decode(record.value) for record in records if record.key.endswith(f"/{sensor}".encode())
    ]


def samples_of(frames):
    return Samples.join([frame.samples for frame in frames]) if frames else Samples.empty()
