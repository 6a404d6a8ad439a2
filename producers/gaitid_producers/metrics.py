"""What producers tell Prometheus."""

from prometheus_client import Counter, Gauge

_SENSOR = ("home", "sensor")

SAMPLES = Counter("gaitid_producer_samples", "Samples read from the device.", _SENSOR)
SENT = Counter("gaitid_producer_frames_sent", "Frames that Kafka acknowledged.", _SENSOR)
DROPPED = Counter(
    "gaitid_producer_frames_dropped", "Frames lost before Kafka had them.", (*_SENSOR, "reason")
)
WAITING = Gauge("gaitid_producer_frames_waiting", "Frames not yet acknowledged.", _SENSOR)
SPOOLED = Gauge("gaitid_producer_spool_bytes", "The size of the spool on disk.", _SENSOR)
KAFKA_UP = Gauge("gaitid_producer_kafka_up", "1 while Kafka takes frames.", _SENSOR)
PROBLEMS = Gauge("gaitid_producer_device_problems", "What is wrong with the device now.", _SENSOR)
PHONE_REQUESTS = Counter(
    "gaitid_producer_phone_requests", "Requests to the phones' endpoint.", ("outcome",)
)
PHONE_LATE = Counter(
    "gaitid_producer_phone_late_batches", "Batches dropped as repeated or too late.", _SENSOR
)
