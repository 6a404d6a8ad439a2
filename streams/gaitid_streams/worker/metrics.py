"""The worker's metrics. No label holds a person's name, or anything else that a sender picks."""

from prometheus_client import Counter, Gauge, Histogram

from gaitid_models.core.decision import IDENTIFIED, UNCERTAIN, UNKNOWN
from gaitid_models.core.kinds import Kind
from gaitid_streams.frames import REASONS

FRAMES_BY_KIND = Counter("gaitid_frames", "Frames decoded.", ["kind"])
_cycles = Counter("gaitid_cycles", "Gait cycles and footsteps cut.", ["kind"])
_decisions = Counter("gaitid_decisions", "Decisions published.", ["kind", "outcome", "final"])
_rejected = Counter("gaitid_frames_rejected", "Frames sent to the rejected topic.", ["reason"])
_faults = Counter("gaitid_frame_faults", "Flaws in streams that were worked around.", ["fault"])

# Every series exists from the start, so that a first event shows in rate() and increase().
FRAMES = {kind: FRAMES_BY_KIND.labels(kind) for kind in Kind}
CYCLES = {kind: _cycles.labels(kind) for kind in Kind}
DECISIONS = {
    (str(kind), outcome, final): _decisions.labels(kind, outcome, str(final).lower())
    for kind in Kind
    for outcome in (IDENTIFIED, UNKNOWN, UNCERTAIN)
    for final in (False, True)
}
REJECTED = {reason: _rejected.labels(reason) for reason in REASONS}
FAULTS = {
    fault: _faults.labels(fault)
    for fault in (
        "duplicate",
        "late",
        "missing",
        "not_finite",
        "clock_jump",
        "rate_change",
        "silent",
        "evicted",
    )
}

LATENCY = Histogram(
    "gaitid_decision_latency_seconds",
    "From the newest sample behind a decision (for a replay, from sending it) to the decision.",
    buckets=(0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15, 60),
)
LAG = Gauge("gaitid_consumer_lag", "Frames not yet read.", ["topic", "partition"])
GALLERY_VERSION = Gauge("gaitid_gallery_version", "The gallery version in use.", ["home"])
STREAMS = Gauge("gaitid_streams", "Streams whose state is held.")
WAITING = Gauge("gaitid_strides_waiting", "Strides held until their gallery can be read.")
CHECKPOINTS = Counter("gaitid_checkpoints", "Checkpoints written.")
CHECKPOINT_BYTES = Counter("gaitid_checkpoint_bytes", "Bytes of checkpoints written.")
