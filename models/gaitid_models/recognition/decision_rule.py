"""From a walk's scores to an outcome."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from gaitid_models.core.decision import IDENTIFIED, UNCERTAIN, UNKNOWN
from gaitid_models.core.registry import DEFAULT_PLACEMENT
from gaitid_models.recognition.gallery import Gallery


class Verdict(NamedTuple):
    """An outcome; `best` is the index of the best match among the gallery's people.

    `by_owner` says that the name is only given because it is the owner's, and `incomplete` that
    the walker would be unknown to a complete gallery.
    """

    outcome: str
    best: int | None = None
    is_owner: bool | None = None
    by_owner: bool = False
    incomplete: bool = False


class DecisionRule:
    """Everything that decides for one sensor: a gallery and the home's settings.

    `names` maps person ids to names; without it the ids are the names. `owner` is a name.
    A `version` of None says that the gallery could not be had, and then nobody is ruled out.
    Nor is anybody while the gallery is not `complete`: a resident is missing from it.
    With `reports_open_walks`, a floor or a camera of the home may be waiting for a walker's name.
    `other_sensors` says that the home's settings or enrolments show a second sensor.
    """

    def __init__(
        self,
        gallery: Gallery,
        *,
        version: int | None = 0,
        names: Mapping[str, str] | None = None,
        placement: str = DEFAULT_PLACEMENT,
        strictness: float = 0.0,
        owner: str | None = None,
        complete: bool = True,
        reports_open_walks: bool = False,
        other_sensors: bool = False,
    ) -> None:
        self.gallery = gallery
        self.version = version
        self.names = [names[person] if names else person for person in gallery.people]
        self.residents = {p: p for p in gallery.people} if names is None else dict(names)
        self.strictness = strictness
        self.complete = complete and version is not None
        self.reports_open_walks = reports_open_walks
        self.other_sensors = other_sensors
        self.placement = placement
        self.owner = owner
        thresholds = gallery.thresholds
        self.accept = thresholds.accept + strictness * thresholds.step
        self.reject = thresholds.reject + strictness * thresholds.step
        folded = [name.casefold() for name in self.names]
        enrolled = owner is not None and owner.casefold() in folded
        self._owner = folded.index(owner.casefold()) if owner and enrolled else None

    def apply(
        self, scores: list[float], strides: int, crowded: bool, owner_gain: float = 0.0
    ) -> Verdict:
        """Rule on a walk; `scores` is empty when there was nothing to compare.

        `owner_gain` lowers the score that the owner needs for a name, if they are the best match.
        """
        thresholds = self.gallery.thresholds
        enough = strides >= thresholds.min_strides and not crowded
        if not scores:
            return self._nobody(None, None) if enough and not self.names else Verdict(UNCERTAIN)
        top = max(scores)
        best = scores.index(top)
        if not enough:
            return Verdict(UNCERTAIN, best)
        gain = owner_gain if best == self._owner else 0.0
        clear = len(scores) == 1 or top - sorted(scores)[-2] >= thresholds.margin
        if top + gain >= self.accept and clear:
            is_owner = None if self._owner is None else best == self._owner
            return Verdict(IDENTIFIED, best, is_owner, top < self.accept)
        not_owner = self._owner is not None and scores[self._owner] < self.reject
        is_owner = False if not_owner else None
        if top < self.reject:
            return self._nobody(best, is_owner)
        return Verdict(UNCERTAIN, best, is_owner)

    def _nobody(self, best: int | None, is_owner: bool | None) -> Verdict:
        outcome = UNKNOWN if self.complete else UNCERTAIN
        return Verdict(outcome, best, is_owner, incomplete=not self.complete)
