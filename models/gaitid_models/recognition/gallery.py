"""A gallery: one method's model of the people enrolled for one kind and placement."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from gaitid_models.core.kinds import Kind
from gaitid_models.core.registry import get_method, method_name
from gaitid_models.core.samples import Array
from gaitid_models.core.state import State, pack, unpack
from gaitid_models.core.strides import Stride, Walk

GALLERY_FORMAT = 4
"""Raise it when a method's model or fitted numbers change, to rebuild the cached galleries."""

Walks = Mapping[str, Sequence[Walk]]


class Gallery:
    """Scores walks against `people`, a tuple of ids."""

    def __init__(self, state: State) -> None:
        self._state = state
        self.kind = Kind(state["kind"])
        self.method: str = state["method"]
        self.people: tuple[str, ...] = tuple(state["people"])
        method = get_method(self.kind, self.method)
        self.thresholds = method.thresholds
        self.matcher = method.load(state["model"]) if self.people else None
        self.vetoed: list[int] = state["vetoed"]
        self.veto_matcher = method.load(state["veto_model"]) if self.vetoed else None

    @classmethod
    def build(
        cls, kind: Kind, method: str | None, people: Walks, negatives: Walks | None = None
    ) -> Gallery:
        """Fit a method to each person's walks.

        `negatives` holds walks known not to be that person's. They go into a second model, as
        people of their own, so that they can lower or veto that name and move no other score.
        """
        name = method_name(kind, method)
        fit = get_method(kind, name).fit
        ids = [person for person, walks in people.items() if any(walks)]
        enrolled = [[walk for walk in people[person] if walk] for person in ids]
        against = [[walk for walk in (negatives or {}).get(person, ()) if walk] for person in ids]
        vetoed = [index for index, walks in enumerate(against) if walks]
        return cls(
            {
                "format": GALLERY_FORMAT,
                "kind": str(kind),
                "method": name,
                "people": ids,
                "model": fit(enrolled) if ids else None,
                "vetoed": vetoed,
                "veto_model": fit(enrolled + [against[i] for i in vetoed]) if vetoed else None,
            }
        )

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


class WalkScores:
    """One walk's running scores against a gallery."""

    __slots__ = ("_scorer", "_gallery", "_veto")

    def __init__(self, gallery: Gallery) -> None:
        self._gallery = gallery
        self._scorer = gallery.matcher.begin() if gallery.matcher else None
        self._veto = gallery.veto_matcher.begin() if gallery.veto_matcher else None

    def add(self, stride: Stride) -> None:
        if self._scorer is not None:
            self._scorer.add(stride)
        if self._veto is not None:
            self._veto.add(stride)

    def signature(self) -> Array:
        """Only for a method with a `session`, and once there are scores."""
        signature: Array = self._scorer.signature()  # type: ignore[union-attr]
        return signature

    def scores(self, final: bool = True) -> Array | None:
        """A score for each of the gallery's people, or None when there is nothing to compare."""
        scores = self._scorer.scores(final) if self._scorer is not None else None
        veto = self._veto.scores(final) if self._veto is not None else None
        if scores is None or veto is None:
            return scores
        scores = np.array(scores, dtype=float)
        thresholds = self._gallery.thresholds
        for person, negative in zip(self._gallery.vetoed, veto[len(scores) :], strict=True):
            # One short walk is too poor a template to win often, but it narrows the lead.
            scores[person] = min(scores[person], veto[person])
            if negative >= veto[person]:
                scores[person] = min(scores[person], thresholds.reject - 4 * thresholds.step)
        return scores
