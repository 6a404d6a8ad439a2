"""What can be set about a worker."""

from dataclasses import dataclass


@dataclass(frozen=True)
class WorkerOptions:
    """State is checkpointed every `checkpoint_s`. A sensor silent for `silence_s` has its walk
    closed, and one silent for `expire_s` is forgotten. A partition holds at most `max_streams`.
    """

    checkpoint_s: float = 10.0
    silence_s: float = 20.0
    expire_s: float = 3600.0
    max_streams: int = 10_000
