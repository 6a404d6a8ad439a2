"""A gallery: one method's model of the people enrolled for one kind and placement."""

from __future__ import annotations

import functools
import hashlib
from collections.abc import Mapping, Sequence

import numpy as np

from gaitid_models.core.kinds import Kind
from gaitid_models.core.registry import get_method, method_name
from gaitid_models.core.samples import Array
from gaitid_models.core.state import State, pack, unpack
from gaitid_models.core.strides import Stride, Walk
from gaitid_models.numerics.odds import llr_for, probabilities

GALLERY_FORMAT = 5
"""Raise it when a method's model or fitted numbers change, to rebuild the cached galleries."""

# Chosen by hand.
VETO_STEPS = 4  # A vetoed score lies this many steps of strictness below `reject`.
UNFAMILIAR_CONFIDENCE = 0.89  # The most for an enrolment unlike all that the method was fitted on.
VERIFYING_CONFIDENCE = 0.99  # What a walk needs to vouch for template adaptation,
VERIFYING_LLR = 6.5  # and this too, or a small home would vouch more easily.

Walks = Mapping[str, Sequence[Walk]]


class Gallery:
    """Scores walks against `people`, a tuple of ids.

    Two galleries with the same `digest` give the same scores, to the same people in the same order.
    `unfamiliar` holds the people whose enrolment is unlike all that the method was fitted on.
    """

    def __init__(self, state: State) -> None:
        self._state = state
        self.kind = Kind(state["kind"])
        self.method: str = state["method"]
        self.digest: str = state["digest"]
        self.people: tuple[str, ...] = tuple(state["people"])
        method = get_method(self.kind, self.method)
        self.thresholds = method.thresholds
        self.matcher = method.load(state["model"]) if self.people else None
        flags = getattr(self.matcher, "unfamiliar", ())
        self.unfamiliar = {person for person, flag in zip(self.people, flags, strict=False) if flag}
        self.vetoed: list[int] = state["vetoed"]
        self.veto_matcher = method.load(state["veto_model"]) if self.vetoed else None

    @functools.cached_property
    def _unadapted(self) -> Gallery | None:
        """The same people without their learned strides, if they have any."""
        return Gallery(self._state["unadapted"]) if self._state["unadapted"] else None

    @classmethod
    def build(
        cls,
        kind: Kind,
        method: str | None,
        people: Walks,
        negatives: Walks | None = None,
        learned: Walks | None = None,
    ) -> Gallery:
        """Fit a method to each person's enrolled walks, and to those `learned` of them.

        `negatives` holds walks known not to be that person's. They go into a second model, as
        people of their own, so that they can lower or veto that name and move no other score.
        """
        name, negatives = method_name(kind, method), negatives or {}
        state = _fitted(kind, name, people, negatives)
        if learned and any(any(walks) for walks in learned.values()):
            both = {
                who: [*people.get(who, ()), *learned.get(who, ())] for who in [*people, *learned]
            }
            state = _fitted(kind, name, both, negatives) | {"unadapted": state}
        return cls(state)

    def to_bytes(self) -> bytes:
        return pack(self._state)

    @classmethod
    def from_bytes(cls, data: bytes) -> Gallery:
        state = unpack(data)
        if state["format"] != GALLERY_FORMAT:
            raise ValueError(f"gallery format {state['format']} is not {GALLERY_FORMAT}")
        return cls(state)

    def begin(self, strides: Walk = ()) -> WalkScores:
        """Start scoring a walk."""
        tally = WalkScores(self)
        for stride in strides:
            tally.add(stride)
        return tally

    def llr(self, scores: Sequence[float]) -> list[float]:
        """Each person's log likelihood ratio against a stranger, if the method is calibrated."""
        llr = self.thresholds.llr(scores)
        if not self.unfamiliar:
            return llr
        most = llr_for(UNFAMILIAR_CONFIDENCE, len(self.people))
        return [
            min(value, most) if person in self.unfamiliar else value
            for person, value in zip(self.people, llr, strict=False)
        ]

    def verifies(self, person: str, walk: Walk, scores: Array | None = None) -> bool:
        """Whether a walk is surely the person's, by enrolled strides alone.

        Learned strides play no part, or one mistake would vouch for the next. `scores` are the
        walk's own in this gallery, if they are at hand.
        """
        scores = self.begin(walk).scores() if scores is None else scores
        if scores is None or person not in self.people:
            return False
        llr, index = self.llr(scores.tolist()), self.people.index(person)
        if (
            not llr
            or llr[index] < VERIFYING_LLR
            or probabilities(llr)[index] < VERIFYING_CONFIDENCE
        ):
            return False
        return self._unadapted is None or self._unadapted.verifies(person, walk)


def _fitted(kind: Kind, method: str, people: Walks, negatives: Walks) -> State:
    fit = get_method(kind, method).fit
    ids = [person for person, walks in people.items() if any(walks)]
    enrolled = [[walk for walk in people[person] if walk] for person in ids]
    against = [[walk for walk in negatives.get(person, ()) if walk] for person in ids]
    vetoed = [index for index, walks in enumerate(against) if walks]
    state = {
        "format": GALLERY_FORMAT,
        "kind": str(kind),
        "method": method,
        "people": ids,
        "model": fit(enrolled) if ids else None,
        "vetoed": vetoed,
        "veto_model": fit(enrolled + [against[i] for i in vetoed]) if vetoed else None,
        "unadapted": None,
    }
    return state | {"digest": hashlib.blake2b(pack(state), digest_size=8).hexdigest()}


class WalkScores:
    """One walk's running scores against a gallery. `strides` counts those added."""

    __slots__ = ("_scorer", "_veto", "gallery", "strides")

    def __init__(self, gallery: Gallery) -> None:
        self.gallery = gallery
        self.strides = 0
        self._scorer = gallery.matcher.begin() if gallery.matcher else None
        self._veto = gallery.veto_matcher.begin() if gallery.veto_matcher else None

    def add(self, stride: Stride) -> None:
        self.strides += 1
        if self._scorer is not None:
            self._scorer.add(stride)
        if self._veto is not None:
            self._veto.add(stride)

    def embedding(self) -> Array:
        """Only for a method with a `session` rule, and once there are scores."""
        embedding: Array = self._scorer.embedding()  # type: ignore[union-attr]
        return embedding

    def scores(self, final: bool = True) -> Array | None:
        """A score for each of the gallery's people, or None when there is nothing to compare."""
        scores = self._scorer.scores(final) if self._scorer is not None else None
        veto = self._veto.scores(final) if self._veto is not None else None
        if scores is None or veto is None:
            return scores
        scores = np.array(scores, dtype=float)
        thresholds = self.gallery.thresholds
        ruled_out = thresholds.reject - VETO_STEPS * thresholds.step
        for person, negative in zip(self.gallery.vetoed, veto[len(scores) :], strict=True):
            # One short walk is too poor a template to win often, but it narrows the lead.
            scores[person] = min(scores[person], veto[person])
            if negative >= veto[person]:
                scores[person] = min(scores[person], ruled_out)
        return scores
