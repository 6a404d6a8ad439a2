"""The homes topic: by home, each final walk and the open ones that may name another's."""

from __future__ import annotations

import time

from gaitid_models.core.samples import StreamInfo
from gaitid_models.core.state import pack, unpack
from gaitid_models.fusion.report import WalkReport
from gaitid_models.recognition.decision_rule import DecisionRule
from gaitid_models.recognition.recognizer import ScoredWalk

REPORT_FORMAT = 1


def encode_report(walk: ScoredWalk, rule: DecisionRule, info: StreamInfo) -> bytes:
    report = WalkReport.of(walk, rule, info)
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
