"""Fits the matching of a tracker's joints: the features' covariances, and the likelihood ratio."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_models.core.strides import Stride
from gaitid_models.evaluation.dataset import ENROL, PROBE, Dataset
from gaitid_models.markers.kinematic import body
from gaitid_models.markers.kinematic.body_space import BodySpace
from gaitid_models.markers.kinematic.build import FEATURES, Build, build_of, stride_features
from studies import trackers
from studies.fitting import Labelled, cut, minimise

# The covariances. Chosen by trying values on the three sets.
FLOOR_M = 0.003  # No feature is taken to repeat better than this.
STRIDES_SHARE = 0.5  # Few walks give a poor covariance, so this share is taken from the strides'.
PACE_SHARE = 0.1  # The variance between a usual and a fast walk counts by this share.
SHRINKAGE = 0.05  # Few people give a poor covariance, so its diagonal is raised by this share.

# The likelihood ratio. Chosen by hand.
FOLDS = 3
STRANGER_LOG_ODDS = np.log([1, 5, 45])
"""The prior odds against a resident at which the loss is taken. The last is where names begin."""

LEGS = ("LHIP", "LKNE", "LANK", "LTOE", "RHIP", "RKNE", "RANK", "RTOE")


class WalkFeatures(NamedTuple):
    """One walk's features (strides, FEATURES)."""

    person: str
    role: str
    features: Array


class Setting(NamedTuple):
    """Some people's enrolled features and probes under one condition, and its weight in the fit.

    With `strides`, each recording is one clean stride, which repeats well enough to stand for so
    many. The enrolments are then tried as strangers too, since only they share a pace.
    """

    weight: float
    enrolled: dict[str, Array]
    probes: list[tuple[str, Build]]
    strides: int | None = None


def tracker_sets(sets: Mapping[str, Sequence[Labelled]]) -> dict[str, Dataset]:
    """The changed copies of the data sets that `BodyStudy` needs beside the sets themselves."""
    joints = trackers.changed(sets["full-body"], trackers.as_joints, trackers.at_rate(30))
    return {
        "skeleton, noisy": cut(trackers.changed(sets["skeleton"], trackers.noisy(0.02))),
        "skeleton, smoothed": cut(trackers.changed(sets["skeleton"], trackers.smoothed(2))),
        "joints": cut(joints),
        "joints, noisy": cut(trackers.changed(joints, trackers.noisy(0.01))),
    }


class BodyStudy:
    """The covariances come from `skeleton` and `full-body`; the ratio from `skeleton-views` too."""

    def __init__(self, sets: Mapping[str, Dataset]) -> None:
        self._walks, self._paces = _measure(sets["skeleton"]), _measure(sets["joints"])
        views = _measure(sets["skeleton-views"])
        self._settings = [
            _setting(3, self._walks),
            _setting(1, self._walks, probe=slice(1, 5)),
            _setting(1, self._walks, probe=slice(-3, -1)),
            _setting(1, self._walks, probe=slice(2, 3)),
            _setting(1, self._walks, enrolled_walks=1),
            _setting(1, _measure(sets["skeleton"], LEGS)),
            _setting(1, _measure(sets["skeleton"], LEGS[:4])),
            _setting(1, _measure(sets["skeleton"], LEGS[:3] + LEGS[4:7])),
            _setting(1, _measure(sets["skeleton, noisy"])),
            _setting(1, _measure(sets["skeleton, smoothed"])),
            _setting(3, views),
            _setting(1, views, probe=slice(1, 3)),
            _setting(1, views, enrolled_walks=2),
            _setting(1, _measure(sets["skeleton-views"], LEGS)),
            _setting(1, self._paces)._replace(strides=1),
            _setting(1, self._paces)._replace(strides=body.WALK_STRIDES),
            _setting(1, _measure(sets["joints, noisy"]))._replace(strides=1),
        ]

    def fit(self, left_out: Collection[str] = ()) -> tuple[BodySpace, body.BodyWeights]:
        """The ratio is fitted on people who are held out of the covariances in turn."""
        people = {p for one in self._settings for p in one.enrolled} - set(left_out)
        in_space = sorted(people & {one.person for one in self._walks + self._paces})
        terms, genuine, shares = [], [], []
        for fold in range(FOLDS):
            fitted_on = set(in_space) - set(in_space[fold::FOLDS])
            space = self._space(fitted_on)
            for setting in self._settings:
                own, same = _cases(setting, people - fitted_on, space)
                terms.append(own)
                genuine.append(same)
                shares.append(setting.weight / np.where(same, same.sum(), (~same).sum()))
        every, same, share = map(np.concatenate, (terms, genuine, shares))

        def weights_of(values: Sequence[float] | Array) -> body.BodyWeights:
            return body.BodyWeights(tuple(values[:-1]), values[-1])

        def loss(values: Array) -> float:
            log_odds = body.body_llr(every, weights_of(values)) - STRANGER_LOG_ODDS
            costs = np.where(
                same[:, None],
                np.logaddexp(0, -log_odds),
                np.logaddexp(0, log_odds) * np.exp(STRANGER_LOG_ODDS),
            )
            return float(np.average((costs / (1 + STRANGER_LOG_ODDS)).mean(axis=1), weights=share))

        start = [-0.4, -0.3, 0, 0.3, 0, -0.7, 1]
        return self._space(in_space), weights_of(minimise(loss, start))

    def _space(self, people: Collection[str]) -> BodySpace:
        walks = [one for one in self._walks if one.person in people]
        means = _by_person(walks)
        strides = _covariance([one.features for one in walks])
        paces = _by_person([one for one in self._paces if one.person in people])
        between_walks = (1 - STRIDES_SHARE) * _covariance(means)
        between_walks += STRIDES_SHARE * strides * body.IN_A_ROW / body.WALK_STRIDES
        between_walks += FLOOR_M**2 * np.eye(FEATURES) + PACE_SHARE * _covariance(paces)
        builds_m = np.array([np.nanmean(own, axis=0) for own in means])
        between_people = _covariance([builds_m]) * (1 + SHRINKAGE * np.eye(FEATURES))
        arrays = builds_m.mean(axis=0), between_people, between_walks, strides
        return BodySpace(*(array.astype("f4") for array in arrays))


def _measure(dataset: Dataset, joints: Collection[str] | None = None) -> list[WalkFeatures]:
    """The features of all level walking, as if only `joints` had been seen."""

    def features(stride: Stride) -> Array:
        names = [x if joints is None or x in joints else "" for x in stride.data["markers"]]
        return stride_features(
            Stride(stride.start_s, stride.end_s, stride.data | {"markers": names})
        )

    return [
        WalkFeatures(trial.person, trial.role, np.array(list(map(features, walk))))
        for trial in dataset.with_role(ENROL, PROBE)
        for walk in trial.walks
    ]


def _setting(
    weight: float,
    walks: Sequence[WalkFeatures],
    probe: slice = slice(None),
    enrolled_walks: int | None = None,
) -> Setting:
    enrolled = defaultdict(list)
    for one in walks:
        if one.role == ENROL:
            enrolled[one.person].append(one.features)
    return Setting(
        weight,
        {person: np.concatenate(own[:enrolled_walks]) for person, own in enrolled.items()},
        [
            (one.person, build_of(one.features[probe]))
            for one in walks
            if one.role == PROBE and len(one.features[probe])
        ],
    )


def _cases(setting: Setting, among: Collection[str], space: BodySpace) -> tuple[Array, Array]:
    """The terms (cases, 2, 1, terms) of each walk against each person, and whether it is theirs."""

    def counted(build: Build) -> Build:
        return build._replace(strides=setting.strides or build.strides)

    people = np.array([person for person in setting.enrolled if person in among])
    templates = [body.body_template(setting.enrolled[person], space) for person in people]
    templates = [one._replace(build=counted(one.build)) for one in templates]
    tries = [
        (p, counted(walk), np.full(len(people), True)) for p, walk in setting.probes if p in among
    ]
    if setting.strides:
        tries += [(p, one.build, people != p) for p, one in zip(people, templates, strict=True)]
    terms, genuine = [np.empty((0, 2, 1, len(body.BodyMeasures._fields) + 1))], [np.empty(0, bool)]
    for walker, walk, wanted in tries:
        each = body.body_terms(body.compare(walk, templates, space)).swapaxes(0, 1)[:, :, None]
        wanted = wanted & np.isfinite(each).all(axis=(1, 2, 3))
        terms.append(each[wanted])
        genuine.append((people == walker)[wanted])
    return np.concatenate(terms), np.concatenate(genuine)


def _by_person(walks: Sequence[WalkFeatures]) -> list[Array]:
    means = defaultdict(list)
    for one in walks:
        means[one.person].append(build_of(one.features).mean_m)
    return [np.array(own) for own in means.values()]


def _covariance(groups: Sequence[Array]) -> Array:
    """The pooled covariance within groups of rows."""
    groups = [rows for group in groups if len(rows := group[np.isfinite(group).all(axis=1)])]
    departures = np.concatenate([rows - rows.mean(axis=0) for rows in groups])
    covariance: Array = departures.T @ departures / (len(departures) - len(groups))
    return covariance
