"""One signal from whatever a phone sends: m/s², with gravity, with Android's signs."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from gaitid_models.core.samples import STANDARD_GRAVITY_MPS2, Array
from gaitid_producers.devices.phone.messages import GRAVITY, LINEAR, TOTAL, UNCALIBRATED, WRIST

_SUM = "accelerometer + gravity"
_SOURCES = (WRIST, TOTAL, _SUM, UNCALIBRATED, LINEAR)
"""Best first. A watch's rows come here only if the sensor wants them."""

_ABSENT_S = 2.0
_NOTHING = np.zeros((0, 4))


class PhoneSignal:
    """Takes one recording's batches in order. `platform` is a `PhoneSettings.platform`."""

    def __init__(self, platform: str, user_agent: str = "") -> None:
        self.source: str | None = None
        self._platform = platform
        # The app's HTTP library names itself on Android.
        agent = user_agent.lower()
        self._android_signs = any(word in agent for word in ("okhttp", "android", "dalvik"))
        self._seen_s: dict[str, float] = {}
        self._gravity = self._unpaired = _NOTHING
        self._uncalibrated_scale = 0.0

    @property
    def flipped(self) -> bool:
        return self._platform == "ios" or (self._platform == "auto" and not self._android_signs)

    @property
    def lacks_gravity(self) -> bool:
        return self.source == LINEAR

    def convert(self, series: Mapping[str, Array]) -> Array:
        """Rows of time, x, y and z."""
        now_s = max(rows[-1, 0] for rows in series.values())
        self._seen_s |= dict.fromkeys(series, now_s)
        live = {name for name, at_s in self._seen_s.items() if abs(now_s - at_s) < _ABSENT_S}
        if {LINEAR, GRAVITY} <= live:
            live.add(_SUM)
        if UNCALIBRATED in series and not self._uncalibrated_scale:
            in_g = np.median(np.linalg.norm(series[UNCALIBRATED][:, 1:], axis=1)) < 3.5
            self._uncalibrated_scale = STANDARD_GRAVITY_MPS2 if in_g else 1.0
            # An iPhone gives m/s² here only when it is standardised.
            self._android_signs |= not in_g
        self._android_signs |= TOTAL in series
        self.source = next((source for source in _SOURCES if source in live), None)
        summed = self._add_gravity(series.get(LINEAR, _NOTHING), series.get(GRAVITY, _NOTHING))
        rows = summed if self.source == _SUM else series.get(self.source or "", _NOTHING)
        scale = self._uncalibrated_scale if self.source == UNCALIBRATED else 1.0
        return np.array(rows * [1.0, *[-scale if self.flipped else scale] * 3])

    def _add_gravity(self, linear: Array, gravity: Array) -> Array:
        """The two series need not share their times, and a batch can end between a pair."""
        linear = _continued(self._unpaired, linear)
        gravity = _continued(self._gravity, gravity)
        self._gravity = _latest(gravity)
        paired = int(np.searchsorted(linear[:, 0], gravity[-1, 0], "right")) if len(gravity) else 0
        self._unpaired = _latest(linear[paired:])
        rows = linear[:paired].copy()
        for axis in (1, 2, 3) if paired else ():
            rows[:, axis] += np.interp(rows[:, 0], gravity[:, 0], gravity[:, axis])
        return rows


def _continued(kept: Array, rows: Array) -> Array:
    return np.concatenate([kept[kept[:, 0] < rows[0, 0]], rows]) if len(rows) else kept


def _latest(rows: Array) -> Array:
    return rows[rows[:, 0] > rows[-1, 0] - _ABSENT_S] if len(rows) else rows
