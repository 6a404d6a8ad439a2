"""Turns a live tracker's positions into metres, once they have proved to be lengths."""

from __future__ import annotations

import numpy as np

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.samples import Array, Layout, Samples
from gaitid_models.markers.legs import find_legs
from gaitid_models.markers.names import walker_columns
from gaitid_models.markers.segmentation.gaps import is_seen
from gaitid_producers.devices.markers.labels import find_unit, to_metres
from gaitid_producers.devices.markers.pictures import picture_problem

_HOLD_S, _MAX_HELD_FRAMES = 2.0, 4000
_ENOUGH_FRAMES = 20
"""Fewer frames with a leg are a glimpse, which can neither prove nor condemn the tracker."""

_HARMLESS_FRAMES = 3
"""So few hold no stride. A longer glimpse that looks like a picture is blanked."""

_WALKED = 0.3
"""The least that a foot moves in walking, as a share of the leg's length."""


class LiveScale:
    """Pixels and fractions of a picture would give strangers names, so none may be passed on.

    Some show only in motion. So frames with a leg are held and checked two seconds at a time, until
    somebody has walked in them. From then on nothing is delayed. `unit` overrides the tracker's.
    """

    def __init__(self, layout: Layout, unit: str | None) -> None:
        self._layout, self._unit = layout, unit
        columns = walker_columns(layout.markers)
        places = list(columns.values())
        legs = find_legs(tuple(columns))
        self._legs = [(places[top], places[end]) for leg in legs for top, end in leg.pairs]
        self._proved = not legs  # Without a leg there are no strides to misjudge.
        self._times_s = np.zeros(0)
        self._held = np.zeros((0, len(layout.markers), 3))

    def convert(
        self, times_s: Array, positions: Array, stated_unit: str | None, flush: bool
    ) -> Samples:
        """The frames that are ready, or with `flush` all. Raises GaitidError for a picture's."""
        times_s = np.concatenate([self._times_s, times_s])
        positions = np.concatenate([self._held, positions])
        if not self._proved and len(legs := self._leg_vectors(positions)):
            if not flush and np.ptp(times_s) < _HOLD_S and len(times_s) < _MAX_HELD_FRAMES:
                self._times_s, self._held = times_s, positions
                return Samples.empty(self._layout.columns)
            positions = self._checked(positions, legs)
        self._times_s, self._held = times_s[:0], positions[:0]
        if len(positions) and not self._unit:
            self._unit = find_unit(self._layout, positions, stated_unit)
        # The unit stays unknown only until a leg is in view.
        values = to_metres(positions if self._unit else positions * np.nan, self._unit or "m")
        return Samples.of(times_s, values)

    def _checked(self, positions: Array, legs: Array) -> Array:
        enough = len(legs) >= _ENOUGH_FRAMES
        if len(legs) > _HARMLESS_FRAMES and (problem := picture_problem(self._layout, positions)):
            if enough:
                raise GaitidError(f"The tracker {problem}")
            return positions * np.nan
        length = np.median(np.linalg.norm(legs, axis=1))
        self._proved = enough and bool(np.linalg.norm(np.ptp(legs, axis=0)) > _WALKED * length)
        return positions

    def _leg_vectors(self, positions: Array) -> Array:
        """From top to end of the leg that is seen most, in the frames in which it is seen."""
        seen = is_seen(positions) & (positions != positions[:, :, :1]).any(axis=2)
        top, end = max(self._legs, key=lambda pair: seen[:, pair].all(axis=1).sum())
        rows = positions[seen[:, top] & seen[:, end]]
        return rows[:, end] - rows[:, top]
