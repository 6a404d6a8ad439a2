"""The homes topic: each final walk once more, and open ones that lend a name, by home."""

from __future__ import annotations

import time

from gaitid_models.home.report import WalkReport
from gaitid_models.judge import Judge
from gaitid_models.recognizer import ScoredWalk
from gaitid_models.samples import StreamInfo
from gaitid_models.state import pack, unpack

REPORT_FORMAT = 1


def encode_report(walk: ScoredWalk, judge: Judge, info: StreamInfo) -> bytes:
    report = WalkReport.of(walk, judge, info)
    return pack({"format": REPORT_FORMAT, "sent_at": time.time(), "report": report.to_state()})


def decode_report(data: bytes) -> tuple[WalkReport, float]:
    """A report and the Unix time of its sending. Raises ValueError on anything else."""
    fields = unpack(data)
    try:
        if fields["format"] != REPORT_FORMAT:
            raise ValueError(f"report format {fields['format']} is not {REPORT_FORMAT}")
        return WalkReport.from_state(fields["report"]), float(fields["sent_at"])
    except (KeyError, TypeError) as error:
        raise ValueError(f"not a report: {error!r}") from error
