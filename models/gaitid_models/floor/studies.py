"""The experiments of the UbiFloorII paper, repeated on a user's recordings."""

from __future__ import annotations

import dataclasses
import warnings
from collections.abc import Sequence

import numpy as np

from gaitid_models.core.method import Method
from gaitid_models.core.samples import Array
from gaitid_models.evaluation.dataset import PROBE, Dataset, Progress, quietly
from gaitid_models.evaluation.tables import Cell, StudyTable
from gaitid_models.floor.papers.yun_2011 import perceptron
from gaitid_models.floor.papers.yun_2011.features import STEPPING_SETS, WALKING_SETS, footprints
from gaitid_models.floor.papers.yun_2011.ubifloor import PAPER_WALKING_SHARE, UbiFloor, fuse

REPEATS = 3
SAMPLING_S = (0.04, 0.05, 0.06, 0.08, 0.10)

# The paper's tables 5, 6, 7 and 9, in per cent.
_PAPER_WALKING = {1: 80.75, 2: 89.05, 3: 86.85, 4: 96.20, 5: 95.20}
_PAPER_STEPPING = {
    1: (58.6, 89.0, 89.2, 84.4, 82.7, 84.5),
    2: (60.7, 89.3, 82.4, 80.7, 73.4, 80.3),
    3: (60.0, 83.9, 84.9, 84.8, 82.5, 79.0),
    4: (68.1, 92.0, 91.9, 91.3, 88.5, 86.0),
}
_PAPER_CLASSIFIERS = {
    "multilayer perceptron": (96.64, 92.44),
    "nearest neighbour": (94.08, 84.32),
    "decision tree": (88.30, 79.16),
    "naive Bayes": (90.86, 91.62),
    "support vector machine": (95.88, 95.61),
    "decision table": (73.92, 57.38),
}


def studies(
    dataset: Dataset,
    progress: Progress = quietly,
    *,
    method: Method | None = None,
    both: bool = True,
    repeats: int = REPEATS,
) -> list[StudyTable]:
    """The paper's tables, with the options of `method` where that is the paper's method.

    `both` is for kinds with two papers.
    """
    study = _PaperStudy(dataset, method if isinstance(method, UbiFloor) else UbiFloor(), repeats)
    if study.people < 2 or not len(study.truth):
        note = "The paper's tables need two or more enrolled people, and probe passes of theirs."
        return [StudyTable("UbiFloorII", ["people"], [[study.people]], note)]
    return [
        _walking_table(study, progress),
        _stepping_table(study, progress),
        _classifier_table(study, progress),
        _fusion_table(study),
    ]


class _PaperStudy:
    """Everybody's enrolled passes to train on, and the longest walk of each probe to test on."""

    def __init__(self, dataset: Dataset, method: UbiFloor, repeats: int) -> None:
        enrolled = {name: w for name, w in dataset.enrolment(dataset.people).items() if w}
        names = list(enrolled)
        walks = [walk for own in enrolled.values() for walk in own]
        probes = [t for t in dataset.with_role(PROBE) if t.person in enrolled and t.walks]
        self.method, self.repeats, self.people = method, repeats, len(names)
        self.steps = method.usual_steps(walks) if walks else 0
        self.labels = np.repeat(np.arange(len(names)), [len(own) for own in enrolled.values()])
        self.truth = np.array([names.index(trial.person) for trial in probes])
        tested = [max(trial.walks, key=len) for trial in probes]
        self._prints = [footprints(walk[: max(self.steps, 4)]) for walk in walks + tested]

    def inputs(self, pattern: str, **options: object) -> tuple[perceptron.Inputs, Array, Array]:
        """The prepared training vectors, and the raw training and test vectors."""
        method = dataclasses.replace(self.method, **options)  # type: ignore[arg-type]
        walking = pattern == "walking"
        vectors = (
            method.walking_inputs(self._prints, self.steps)
            if walking
            else method.stepping_inputs(self._prints)
        )
        train, test = np.split(vectors, [len(self.labels)])
        components = 0 if walking else method.pca
        return perceptron.prepare(train, standardise=walking, components=components), train, test

    def outputs(self, pattern: str, **options: object) -> Array:
        """The network's outputs (repeats, probes, people)."""
        prepared, _, test = self.inputs(pattern, **options)
        nets = (
            perceptron.train(prepared, self.labels, self.people, self.method.hidden, seed)
            for seed in range(self.repeats)
        )
        return np.array([perceptron.outputs(net, test) for net in nets])

    def percent(self, outputs: Array) -> float:
        return 100 * float((outputs.argmax(axis=-1) == self.truth).mean())


def _walking_table(study: _PaperStudy, progress: Progress) -> StudyTable:
    rows: list[Sequence[Cell]] = [
        [
            case,
            ", ".join(WALKING_SETS[case]),
            study.percent(study.outputs("walking", walking_set=case)),
            _PAPER_WALKING[case],
        ]
        for case in progress(list(WALKING_SETS), "Walking feature sets")
    ]
    note = (
        f"Per cent of {len(study.truth)} probe passes given to the right one of {study.people} "
        f"people, from their first {study.steps} steps. Trained on the {len(study.labels)} "
        f"enrolled passes; the mean of {study.repeats} seeds. The paper has 10 people and 5 steps."
    )
    columns = ["case", "features", "accuracy", "paper"]
    return StudyTable("UbiFloorII: walking feature sets", columns, rows, note, decimals=1)


def _stepping_table(study: _PaperStudy, progress: Progress) -> StudyTable:
    choices = [{"footprint": "left"}] + [
        {"footprint": "transitional", "sampling_s": seconds} for seconds in SAMPLING_S
    ]
    rows: list[Sequence[Cell]] = []
    for case in progress(list(STEPPING_SETS), "Stepping feature sets"):
        steps = ", ".join(map(str, STEPPING_SETS[case]))
        found = [study.outputs("stepping", stepping_set=case, **choice) for choice in choices]
        rows.append([case, steps, "here", *map(study.percent, found)])
        rows.append([case, steps, "paper", *_PAPER_STEPPING[case]])
    columns = ["case", "steps", "source", "left footprint", *(f"{s:.2f} s" for s in SAMPLING_S)]
    note = "Per cent right from the left footprint, and from transitional ones by sampling time."
    return StudyTable("UbiFloorII: stepping feature sets", columns, rows, note, decimals=1)


def _classifier_table(study: _PaperStudy, progress: Progress) -> StudyTable:
    from sklearn.naive_bayes import BernoulliNB, GaussianNB
    from sklearn.neighbors import KNeighborsClassifier
    from sklearn.svm import SVC
    from sklearn.tree import DecisionTreeClassifier

    found: dict[str, list[Cell]] = {name: [] for name in _PAPER_CLASSIFIERS}
    for column, pattern in enumerate(progress(("walking", "stepping"), "Classifiers")):
        prepared, *raw = study.inputs(pattern)
        filled = [np.where(np.isnan(vectors), prepared.mean, vectors) for vectors in raw]
        scaled = [(vectors - prepared.mean) @ prepared.basis for vectors in filled]
        bayes = GaussianNB(var_smoothing=1e-6) if pattern == "walking" else BernoulliNB()
        percents = {"multilayer perceptron": study.percent(study.outputs(pattern))}
        for name, classifier, (train, test) in (
            ("nearest neighbour", KNeighborsClassifier(1), scaled),
            ("decision tree", DecisionTreeClassifier(criterion="entropy", random_state=0), filled),
            ("naive Bayes", bayes, filled),
            ("support vector machine", SVC(kernel="linear"), scaled),
        ):
            # Very few passes make scikit-learn warn that this may be no classification.
            with warnings.catch_warnings(action="ignore"):
                said = classifier.fit(train, study.labels).predict(test)
            percents[name] = 100 * float((said == study.truth).mean())
        for name, cells in found.items():
            cells += [percents.get(name), _PAPER_CLASSIFIERS[name][column]]
    note = (
        "Per cent right. The paper cross-validates Weka's classifiers. Naive Bayes stands in for "
        "its Bayes net and CART for C4.5; scikit-learn has no decision table."
    )
    columns = ["classifier", "walking", "walking, paper", "stepping", "stepping, paper"]
    rows = [[name, *cells] for name, cells in found.items()]
    return StudyTable("UbiFloorII: classifiers", columns, rows, note, decimals=1)


def _fusion_table(study: _PaperStudy) -> StudyTable:
    walking, stepping = study.outputs("walking"), study.outputs("stepping", pca=0)
    # The paper keeps 248 components of its 500 passes.
    components = study.method.pca or min(248, max(len(study.labels) // 2, 1))
    reduced = study.outputs("stepping", pca=components)
    chosen = reduced if study.method.pca else stepping
    vectors = study.inputs("walking")[1], study.inputs("stepping")[1]
    share = study.method.walking_share(vectors, study.labels)
    rows: list[Sequence[Cell]] = [
        ["walking", study.percent(walking), 96.2],
        ["stepping", study.percent(stepping), 92.0],
        [f"stepping, {components} principal components", study.percent(reduced), 89.0],
        [
            "fused, the paper's weights",
            study.percent(fuse(walking, chosen, PAPER_WALKING_SHARE)),
            99.0,
        ],
        [f"fused, {share:.2f} for walking", study.percent(fuse(walking, chosen, share)), None],
    ]
    note = "Per cent right. The paper weighs walking by 0.96 and stepping by 0.92."
    columns = ["pattern", "accuracy", "paper"]
    return StudyTable("UbiFloorII: PCA and fusion", columns, rows, note, decimals=1)
