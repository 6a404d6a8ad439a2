"""One phone: its pushes put in order and turned into readings. It does no I/O."""

from __future__ import annotations

import logging
import math
from collections import deque
from dataclasses import dataclass, field, replace

import numpy as np

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.samples import Array, Samples
from gaitid_producers.devices.base import Reading
from gaitid_producers.devices.phone.messages import WRIST, Message
from gaitid_producers.devices.phone.settings import PhoneSettings, sources_for
from gaitid_producers.devices.phone.signal import PhoneSignal
from gaitid_producers.devices.signal_check import SignalWatch

REORDER_S = 3.0
"""How long later batches wait for a missing one."""

SILENT_S = 10.0
NOT_RECORDING = (
    "The phone sends nothing; start a recording in Sensor Logger, with HTTP Push on. If it stops "
    "by itself, turn on Keep Awake and Proximity Lock there."
)
_NO_ACCELERATION = (
    "The phone sends no acceleration; turn on Accelerometer and Gravity in Sensor Logger."
)
_USE_WATCH = " To use its watch instead, set this sensor's placement to wrist."
_NO_WATCH = (
    "The watch sends nothing; open Sensor Logger on it, turn on Wrist Motion, and keep the phone "
    "near."
)

_MAX_HELD_BATCHES = 256
_MAX_HELD_ROWS = 500_000
_MAX_SKEW_S = 30.0
_JUMP_S = 600.0
_CLAIM_S = 5.0

log = logging.getLogger(__name__)


@dataclass
class _AppRecording:
    session: str
    device: str
    signal: PhoneSignal
    held: dict[int, tuple[float, Message]] = field(default_factory=dict)
    next_number: int = 0
    offset_s: float | None = None
    last_s: float = -math.inf


class Phone:
    """Times are the host's Unix time. `late` counts batches that came after their turn."""

    def __init__(self, name: str, settings: PhoneSettings, placement: str | None = None) -> None:
        self.late = 0
        self._name = name
        self._settings = settings
        self._sources = sources_for(settings.source, placement)
        self._unused_watch = False
        self._recording: _AppRecording | None = None
        self._finished: deque[str] = deque(maxlen=8)
        self._ready: list[Samples] = []
        self._watch = SignalWatch(adjustable=False)
        self._heard_s = self._sampled_s = -math.inf
        self._period_s = 1.0
        self._described = ""

    def push(self, message: Message, now_s: float, user_agent: str = "") -> None:
        """Raises GaitidError, for the phone's user, when another phone is using the token."""
        if message.test:
            log.info("%s has sent a test push; now start a recording.", self._name)
            return
        recording = self._recording
        if recording is not None and message.device != recording.device:
            if 0 <= now_s - self._heard_s < _CLAIM_S:
                raise GaitidError(
                    "Another phone is pushing to this address; give each phone its own sensor in "
                    "gaitid."
                )
        elif message.session in self._finished:
            self.late += 1
            return
        if recording is None or (message.session, message.device) != (
            recording.session,
            recording.device,
        ):
            recording = self._begin(message, now_s, user_agent)
        self._heard_s = now_s
        message = replace(message, series=self._wanted(message.series))
        number = recording.next_number if message.number is None else message.number
        if number >= recording.next_number:
            recording.held.setdefault(number, (now_s, message))
        elif _end_s(message) > recording.last_s > -math.inf:
            # An old number with new samples: the sender has begun to count again.
            self._release(now_s, everything=True)
            recording.next_number, recording.held[number] = number, (now_s, message)
        else:
            self.late += 1
        rows = sum(len(s) for _, held in recording.held.values() for s in held.series.values())
        self._release(now_s, len(recording.held) > _MAX_HELD_BATCHES or rows > _MAX_HELD_ROWS)

    def reading(self, now_s: float, final: bool = False) -> Reading:
        """What has become ready. With `final`, nothing waits for a missing batch any more."""
        self._release(now_s, final)
        ready, self._ready = self._ready, []
        recording, until_s = self._recording, None
        quiet_s = now_s - self._heard_s
        if recording and recording.offset_s is not None and quiet_s > self._period_s + REORDER_S:
            until_s = recording.last_s + recording.offset_s + 1.0
        problems = self._watch.problems
        if recording is None or quiet_s > SILENT_S + self._period_s:
            problems = (NOT_RECORDING,)
        elif not recording.held and (absence := self._absence(recording)):
            problems = (absence,)
        elif recording.signal.lacks_gravity:
            problems += ("The phone leaves out gravity; turn on Gravity in Sensor Logger.",)
        return Reading(Samples.join(ready) if ready else Samples.empty(), until_s, problems)

    def _wanted(self, series: dict[str, Array]) -> dict[str, Array]:
        """The phone's series or the watch's. They move differently, so they are never mixed."""
        by_source = {
            "phone": {name: rows for name, rows in series.items() if name != WRIST},
            "watch": {name: rows for name, rows in series.items() if name == WRIST},
        }
        if by_source[self._sources[0]]:
            self._sources = self._sources[:1]
        self._unused_watch |= WRIST in series and "watch" not in self._sources
        return by_source[self._sources[-1]]

    def _absence(self, recording: _AppRecording) -> str | None:
        """What to do if pushes come without the signal. A watch hands its rows over in bursts."""
        absent_s = self._heard_s - self._sampled_s
        if self._sources[0] == "watch" or recording.signal.source == WRIST:
            return _NO_WATCH if absent_s > SILENT_S + self._period_s else None
        if absent_s <= REORDER_S:
            return None
        return _NO_ACCELERATION + (_USE_WATCH if self._unused_watch else "")

    def _begin(self, message: Message, now_s: float, user_agent: str) -> _AppRecording:
        if self._recording is not None:
            self._release(now_s, everything=True)
            if self._recording.session != message.session:
                self._finished.append(self._recording.session)
        signal = PhoneSignal(self._settings.platform, user_agent)
        self._recording = _AppRecording(message.session, message.device, signal)
        self._watch, self._sampled_s, self._described = SignalWatch(adjustable=False), now_s, ""
        return self._recording

    def _release(self, now_s: float, everything: bool) -> None:
        recording = self._recording
        while recording is not None and (held := recording.held):
            if recording.next_number not in held:
                waited_s = max(abs(now_s - at_s) for at_s, _ in held.values())
                if waited_s < REORDER_S and not everything:
                    return
                recording.next_number = min(held)
            _, message = held.pop(recording.next_number)
            recording.next_number += 1
            if message.series and len(rows := recording.signal.convert(message.series)):
                self._take(recording, rows, now_s)

    def _take(self, recording: _AppRecording, rows: Array, now_s: float) -> None:
        first_s, end_s = rows.item(0, 0), rows.item(-1, 0)
        jumped = end_s < recording.last_s - 1 or end_s > recording.last_s + _JUMP_S
        if recording.offset_s is None or jumped:
            # A phone's clock is good for intervals, but may be set wrong, or be set mid-way.
            recording.offset_s = now_s - end_s if abs(now_s - end_s) > _MAX_SKEW_S else 0.0
            recording.last_s = -math.inf
        rows = rows[rows[:, 0] > recording.last_s]
        if not len(rows):
            return
        recording.last_s, self._sampled_s = end_s, now_s
        self._period_s = min(max(end_s - first_s, 0.2), 60.0)
        samples = Samples.of(rows[:, 0] + recording.offset_s, rows[:, 1:])
        self._ready.append(samples)
        self._watch.add(samples)
        signs = "an iPhone's signs" if recording.signal.flipped else "Android's signs"
        if self._described != (described := f"{recording.signal.source}, taken to have {signs}"):
            self._described = described
            log.info("%s is recording %s.", self._name, described)


def _end_s(message: Message) -> float:
    """When the sensor that ends first in a batch ends."""
    return float(np.min([rows[-1, 0] for rows in message.series.values()] or [-math.inf]))
