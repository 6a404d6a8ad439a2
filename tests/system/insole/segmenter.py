"""Cuts a stride from each heel strike to the next."""

import math

from gaitid_models.core.strides import Stride, StrideFound, WalkEnded

CONTACT_KPA = 50.0
LONGEST_STRIDE_S = 2.5


class InsoleSegmenter:
    def __init__(self, layout):
        self._strike_s, self._peak_kpa, self._loaded = None, 0.0, False

    def push(self, samples):
        events = []
        for time_s, (kpa,) in zip(samples.time_s.tolist(), samples.values.tolist(), strict=True):
            if not math.isfinite(time_s + kpa):
                continue
            events += self.advance(time_s)
            if kpa > CONTACT_KPA and not self._loaded:
                if self._strike_s is not None:
                    data = {"peak_kpa": self._peak_kpa}
                    events.append(StrideFound(Stride(self._strike_s, time_s, data)))
                self._strike_s, self._peak_kpa = time_s, 0.0
            self._loaded, self._peak_kpa = kpa > CONTACT_KPA, max(self._peak_kpa, kpa)
        return events

    def advance(self, until_s):
        if self._strike_s is None or 0 <= until_s - self._strike_s <= LONGEST_STRIDE_S:
            return []
        return self.finish()

    def finish(self):
        self._strike_s = None
        return [WalkEnded()]

    def snapshot(self):
        return {"strike_s": self._strike_s, "peak_kpa": self._peak_kpa, "loaded": self._loaded}

    def restore(self, state):
        self._strike_s, self._peak_kpa = state["strike_s"], state["peak_kpa"]
        self._loaded = state["loaded"]
