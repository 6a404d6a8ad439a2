from itertools import pairwise

import numpy as np
import pytest
from scipy.signal import butter, sosfiltfilt
from sklearn.svm import SVC

from gaitid_models.acceleration.papers.sun_2012 import features as ankle
from gaitid_models.acceleration.papers.sun_2012 import fusion
from gaitid_models.acceleration.papers.sun_2012.curve_aligning import CurveTemplates
from gaitid_models.acceleration.papers.sun_2012.dtw import DtwTemplates
from gaitid_models.acceleration.papers.sun_2012.posing import Poses
from tests.simulated_sets import walk


def test_the_filter_equals_scipys_butterworth():
    signal = np.random.default_rng(0).normal(size=(400, 3))
    expected = sosfiltfilt(butter(4, 20, fs=100, output="sos"), signal, 0, "even", padlen=200)
    assert ankle.low_pass(signal) == pytest.approx(expected, abs=1e-9)


def test_correlation_equals_numpys():
    one, other = np.random.default_rng(0).normal(size=(2, 50))
    distances = ankle.CorrelationTemplates([other, 3 * one + 1, np.ones(40)]).distances(one)
    assert distances == pytest.approx([1 - np.corrcoef(one, other)[0, 1], 0, 1])


def test_a_piece_is_four_cycles_in_g_at_50_hz():
    strides = walk(0, 0)
    patterns = ankle.piece(strides)
    stride_s = np.median([stride.end_s - stride.start_s for stride in strides])
    assert [len(cycle) / 50 for cycle in patterns] == pytest.approx([stride_s] * 4, rel=0.1)
    spread_g = np.concatenate([stride.data["acc_mps2"] for stride in strides]).std(axis=0) / 9.81
    assert np.concatenate(patterns).var(axis=0).sum() == pytest.approx(spread_g @ spread_g, rel=0.3)


def test_a_decision_score_is_the_best_of_the_sixteen_matches():
    probe, *held = (ankle.piece(walk(person, 0)) for person in range(3))
    scores = ankle.PieceBank(held, ["Ay", "Dx"]).decision_scores(probe)
    for found, patterns in zip(scores, held, strict=True):
        ((_, posed),) = Poses([patterns], may_turn=True).of(probe)
        pairs = [(one, other) for one in posed for other in patterns]
        aligned = [CurveTemplates([b[:, 1]], 0.02).distances(a[:, 1])[0] for a, b in pairs]
        warped = [DtwTemplates([b[:, 0]]).distances(a[:, 0])[0] for a, b in pairs]
        assert len(pairs) == 16
        assert found.tolist() == [min(aligned), min(warped)]


def test_a_probe_that_faces_backward_scores_the_same_unless_the_axes_are_given():
    probe, held = ankle.piece(walk(0, 0)), [ankle.piece(walk(0, 1))]
    backward = [cycle * [1, -1, -1] for cycle in probe]
    found, fixed = (ankle.PieceBank(held, ankle.SCORES, axes) for axes in ("auto", "xyz"))
    assert found.decision_scores(backward).tolist() == found.decision_scores(probe).tolist()
    assert fixed.decision_scores(backward)[0, 4] > 3 * fixed.decision_scores(probe)[0, 4]


def test_a_probe_cut_at_the_other_step_still_matches():
    piece = ankle.piece(walk(0, 0))
    late = [np.vstack([a[len(a) // 2 : -1], b[: len(b) // 2 + 1]]) for a, b in pairwise(piece)]
    assert ankle.PieceBank([piece], ["Cx", "Cy", "Cz"]).decision_scores(late).max() < 0.15


def test_scores_are_named_in_any_order_and_case():
    assert ankle.parse_scores("dxAY") == ("Ay", "Dx")


def test_the_exported_machine_equals_scikit_learns():
    rng = np.random.default_rng(0)
    genuine, impostor = fusion.balance(
        rng.lognormal(0, 0.5, (40, 3)), rng.lognormal(0.6, 0.5, (300, 3)), rng
    )
    assert len(genuine) == len(impostor) == 40
    trials = np.concatenate([genuine, impostor])
    inputs = (np.log(trials) - np.log(trials).mean(axis=0)) / np.log(trials).std(axis=0)
    reference = SVC(kernel="poly", degree=3, coef0=1, gamma=1 / 3).fit(inputs, [1] * 40 + [0] * 40)
    machine = fusion.train(genuine, impostor)
    assert fusion.output(machine, trials) == pytest.approx(reference.decision_function(inputs))
    far, farthest_seen = np.full((1, 3), 1e9), trials.max(axis=0, keepdims=True)
    assert fusion.output(machine, far) == pytest.approx(fusion.output(machine, farthest_seen))
