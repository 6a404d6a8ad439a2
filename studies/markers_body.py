"""Fits the matching of a tracker's joints: the features' covariances, and the evidence."""

from __future__ import annotations

import random
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_models.evaluation.dataset import ENROL, PROBE, Dataset
from gaitid_models.markers.kinematic import body
from gaitid_models.markers.kinematic.body_space import BodySpace
from gaitid_models.markers.kinematic.build import (
    FEATURES,
    FIRST,
    JOINTS,
    SECOND,
    Build,
    build_of,
    features_without,
    stride_features,
)
from studies import trackers
from studies.fitting import STRANGER, Labelled, cut, log_loss, minimise, walkers

FOLDS = 3
HOMES = {1: 1, 2: 1, 5: 4}
"""How many households of each size are drawn for each person."""
FLOOR_M = 0.003
"""No feature is taken to repeat better than this."""
STRIDES_SHARE = 0.5
"""Few walks give a poor covariance, so this share of it is taken from the strides'."""
PACE_SHARE = 0.1
"""The variance between a usual and a fast walk counts by this share."""


class WalkFeatures(NamedTuple):
    """One walk's features (strides, features)."""

    person: str
    role: str
    features: Array


class Setting(NamedTuple):
    """Some people's enrolments and walks under one condition, and its weight in the fit."""

    weight: float
    enrolled: dict[str, Build]
    probes: list[tuple[str, Build]]


class BodyStudy:
    def __init__(self, skeletons: Sequence[Labelled], full_bodies: Sequence[Labelled]) -> None:
        joints = trackers.changed(full_bodies, trackers.as_joints, trackers.at_rate(30))
        self._walks, self._paces = _measure(cut(skeletons)), _measure(cut(joints))
        noisy, smoothed, noisy_joints = (
            _measure(cut(trackers.changed(recordings, change)))
            for recordings, change in (
                (skeletons, trackers.noisy(0.02)),
                (skeletons, trackers.smoothed(2)),
                (joints, trackers.noisy(0.01)),
            )
        )
        self._settings = [
            _setting(3, self._walks),
            _setting(1, self._walks, probe=slice(1, 5)),
            _setting(1, self._walks, probe=slice(-3, -1)),
            _setting(1, self._walks, probe=slice(2, 3)),
            _setting(1, self._walks, enrolled_walks=1),
            _setting(1, self._walks, without=("SHO", "WRB")),
            _setting(1, self._walks, without=("WRB", "TOE")),
            _setting(1, self._walks, without=("SHO", "WRB", "L")),
            _setting(1, self._walks, without=("SHO", "WRB", "TOE")),
            _setting(1, noisy),
            _setting(1, smoothed),
            _with_strangers_at_the_same_pace(_setting(1, self._paces), 1),
            _with_strangers_at_the_same_pace(_setting(1, self._paces), body.WALK_STRIDES),
            _with_strangers_at_the_same_pace(_setting(1, noisy_joints), 1),
        ]

    def fit(self, left_out: Collection[str] = ()) -> tuple[BodySpace, body.BodyWeights]:
        """The evidence is fitted on people who are held out of the covariances in turn."""
        people = sorted({p for one in self._settings for p in one.enrolled} - set(left_out))
        cases: dict[tuple[int, int], list[tuple[Array, Array]]] = defaultdict(list)
        for fold in range(FOLDS):
            space = self._space(set(people) - set(people[fold::FOLDS]))
            for at, setting in enumerate(self._settings):
                for terms, truth in _cases(setting, people[fold::FOLDS], space):
                    cases[at, terms.shape[2]].append((terms, truth))
        groups = [
            (
                self._settings[at].weight * HOMES[size],
                np.concatenate([terms for terms, _ in rows]),
                np.concatenate([truth for _, truth in rows]),
            )
            for (at, size), rows in cases.items()
        ]

        def weights_of(values: Sequence[float] | Array) -> body.BodyWeights:
            return body.BodyWeights(tuple(values[:-1]), values[-1])

        def loss(values: Array) -> float:
            return sum(
                weight * log_loss(body.body_llr(terms, weights_of(values)), truth)
                for weight, terms, truth in groups
            ) / sum(weight for weight, *_ in groups)

        return self._space(people), weights_of(minimise(loss, [-1, 0, 0.5, 0.3, 0, 0, -1]))

    def _space(self, people: Collection[str]) -> BodySpace:
        walks = [one for one in self._walks if one.person in people]
        means = _by_person(walks)
        strides = _covariance([one.features for one in walks])
        pace = _covariance(_by_person([one for one in self._paces if one.person in people]))
        between_walks = (1 - STRIDES_SHARE) * _covariance(means)
        between_walks += STRIDES_SHARE * strides * body.IN_A_ROW / body.WALK_STRIDES
        between_walks += PACE_SHARE * pace + FLOOR_M**2 * np.eye(FEATURES)
        between_people = _covariance([np.array([np.nanmean(own, axis=0) for own in means])])
        return BodySpace(*(x.astype("f4") for x in (between_people, between_walks, strides)))


def _measure(dataset: Dataset) -> list[WalkFeatures]:
    return [
        WalkFeatures(trial.person, trial.role, np.array(list(map(stride_features, walk))))
        for trial in dataset.trials
        for walk in trial.walks
    ]


def _setting(
    weight: float,
    walks: Sequence[WalkFeatures],
    probe: slice = slice(None),
    enrolled_walks: int | None = None,
    without: Sequence[str] = (),
) -> Setting:
    blank = np.where(features_without(*without), 0, np.nan)
    enrolled = defaultdict(list)
    for one in walks:
        if one.role == ENROL:
            enrolled[one.person].append(one.features)
    return Setting(
        weight,
        {p: build_of(np.concatenate(own[:enrolled_walks]) + blank) for p, own in enrolled.items()},
        [
            (one.person, build_of(one.features[probe] + blank))
            for one in walks
            if one.role == PROBE and len(one.features[probe])
        ],
    )


def _with_strangers_at_the_same_pace(setting: Setting, strides: int) -> Setting:
    """Enrolled walks are probes too. Clean strides repeat, so one may stand for `strides`."""
    enrolled = {p: build._replace(strides=strides) for p, build in setting.enrolled.items()}
    probes = [(p, build._replace(strides=strides)) for p, build in setting.probes]
    return Setting(setting.weight, enrolled, probes + list(enrolled.items()))


def _cases(
    setting: Setting, fold: Sequence[str], space: BodySpace
) -> Iterator[tuple[Array, Array]]:
    """The terms (walks, views, residents, terms) and the walkers, in homes among some people."""
    people = [person for person in fold if person in setting.enrolled]
    builds = [setting.enrolled[person] for person in people]
    probes = [(person, walk) for person, walk in setting.probes if person in fold]
    measures = np.array([body.compare(walk, builds, space) for _, walk in probes])
    is_enrolled = np.array([walk is setting.enrolled.get(person) for person, walk in probes])
    rng = random.Random(0)
    for size, count in HOMES.items():
        for _ in range(count * len(people) // size if len(people) > size else 0):
            chosen = rng.sample(range(len(people)), size)
            terms = body.body_terms(body.BodyMeasures(*measures[..., chosen].swapaxes(0, 1)))
            truth = walkers([person for person, _ in probes], [people[at] for at in chosen])
            whole = np.isfinite(terms).all(axis=(1, 2, 3)) & ~(is_enrolled & (truth != STRANGER))
            yield terms[whole], truth[whole]


def _by_person(walks: Sequence[WalkFeatures]) -> list[Array]:
    means = defaultdict(list)
    for one in walks:
        means[one.person].append(build_of(one.features).mean_m)
    return [np.array(own) for own in means.values()]


def _covariance(groups: Sequence[Array]) -> Array:
    """Within groups of rows, and their mirror images, which could have been walked as well."""
    groups = [rows for group in groups if len(rows := group[np.isfinite(group).all(axis=1)])]
    departures = np.concatenate([rows - rows.mean(axis=0) for rows in groups])
    covariance = departures.T @ departures / (len(departures) - len(groups))
    pair_at = np.zeros((len(JOINTS),) * 2, int)
    pair_at[FIRST, SECOND] = pair_at[SECOND, FIRST] = np.arange(len(FIRST))
    other = np.roll(np.arange(len(JOINTS)), len(JOINTS) // 2)
    pairs = pair_at[other[FIRST], other[SECOND]]
    mirror = np.concatenate([pairs, pairs + len(pairs), [FEATURES - 1]])
    both: Array = (covariance + covariance[np.ix_(mirror, mirror)]) / 2
    return both
