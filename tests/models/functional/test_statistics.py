"""Checks against scipy, scikit-learn and scikit-fda, and on data without an effect."""

import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import roc_curve

from gaitid_models.functional.anova import fmax_test, pointwise_f, scheffe
from gaitid_models.functional.bands import claims, deviations, irregular_share
from gaitid_models.functional.roc import Roc
from gaitid_models.functional.smoothing import Smoother, choose_smoother, gcv_scores

CYCLE = np.linspace(0, 1, 101)
WAVES = np.array([f(2 * np.pi * k * CYCLE) / k for k in range(1, 6) for f in (np.sin, np.cos)])
GROUPS = np.repeat(np.arange(4), [5, 8, 6, 10])


def random_curves(seed, count=None):
    """Smooth, with heavy tails."""
    return np.random.default_rng(seed).standard_t(4, (count or len(GROUPS), len(WAVES))) @ WAVES


def test_pointwise_f_is_scipys():
    curves = random_curves(0) + 900 + GROUPS[:, None] * CYCLE
    expected = stats.f_oneway(*(curves[group == GROUPS] for group in range(4))).statistic
    np.testing.assert_allclose(pointwise_f(curves, GROUPS), expected, rtol=1e-7)


def test_at_one_point_the_permutation_test_is_the_classical_one():
    values = np.random.default_rng(1).normal(size=(len(GROUPS), 1)) + 0.3 * GROUPS[:, None]
    found = fmax_test(values, GROUPS, 20_000)
    classical = stats.f_oneway(*(values[group == GROUPS, 0] for group in range(4)))
    assert found.p_value == pytest.approx(classical.pvalue, abs=0.01)
    assert found.critical == pytest.approx(stats.f.ppf(0.95, 3, len(GROUPS) - 4), rel=0.05)


@pytest.mark.parametrize(("alpha", "least", "most"), [(0.05, 35, 65), (0.2, 170, 230)])
def test_without_an_effect_the_test_rejects_at_its_level(alpha, least, most):
    tests = [fmax_test(random_curves(seed), GROUPS, 199, alpha, seed) for seed in range(1000)]
    assert least <= sum(test.rejected for test in tests) <= most
    assert all(test.rejected == (test.p_value <= alpha) for test in tests)


def test_relabellings_that_tie_never_reject():
    curves = random_curves(0, 4) + [[0], [0], [100], [100]]
    found = fmax_test(curves, np.array([0, 0, 1, 1]))
    assert not found.rejected and found.p_value == pytest.approx(1 / 3, abs=0.05)
    assert not fmax_test(np.ones((len(GROUPS), 101)), GROUPS).rejected


def test_scheffe_finds_the_one_group_that_differs_in_part_of_the_cycle():
    curves = random_curves(2) + 12 * np.outer(GROUPS == 2, np.exp(-(((CYCLE - 0.3) / 0.03) ** 2)))
    found = fmax_test(curves, GROUPS)
    assert found.rejected and found.p_value == 1 / 1001
    apart = scheffe(curves, GROUPS, found.critical)
    assert np.argwhere(np.triu(apart)).tolist() == [[0, 2], [1, 2], [2, 3]]


def test_scheffe_for_two_groups_is_the_t_test():
    curves, groups = random_curves(3, 13), GROUPS[:13]
    largest = (stats.ttest_ind(curves[:5], curves[5:]).statistic ** 2).max()
    assert scheffe(curves, groups, 0.999 * largest)[0, 1]
    assert not scheffe(curves, groups, 1.001 * largest)[0, 1]


@pytest.mark.parametrize(("size", "lam"), [(8, 1e-3), (24, 1e-6)])
def test_smoothing_and_gcv_are_scikit_fdas(size, lam):
    skfda = pytest.importorskip("skfda", reason="needs scikit-fda from the dev extra")
    from skfda.misc.operators import LinearDifferentialOperator
    from skfda.misc.regularization import L2Regularization
    from skfda.preprocessing.smoothing import BasisSmoother

    curves = random_curves(4, 6) + np.random.default_rng(4).normal(0, 0.2, (6, 101))
    grid = skfda.FDataGrid(curves, CYCLE)
    theirs = BasisSmoother(
        skfda.representation.basis.BSplineBasis((0, 1), n_basis=size),
        smoothing_parameter=lam,
        regularization=L2Regularization(LinearDifferentialOperator(2)),
    )
    expected = theirs.fit_transform(grid).data_matrix[:, :, 0]
    np.testing.assert_allclose(Smoother(size, lam, 0).smooth(curves), expected, atol=1e-6)
    gcv = np.mean((curves - expected) ** 2) / (1 - np.trace(theirs.hat_matrix()) / 101) ** 2
    assert gcv_scores(curves, size, np.array([lam]))[0] == pytest.approx(gcv, rel=1e-5)


def test_the_chosen_smoother_removes_noise_and_grows_with_detail():
    truth = random_curves(5)
    noise = np.random.default_rng(5).normal(0, 0.3, truth.shape)
    chosen = choose_smoother(truth + noise)
    assert np.std(chosen.smooth(truth + noise) - truth) < 0.5 * noise.std()
    assert choose_smoother(np.outer(GROUPS, WAVES[0]) + noise).size < chosen.size


def test_fmad_and_irregular_walkers():
    offsets = np.array([1.0, -1] * 8 + [20, -20, 20, -20])
    curves, groups = offsets[:, None] + CYCLE, np.repeat(np.arange(5), 4)
    np.testing.assert_allclose(deviations(curves, groups).mean(axis=0), 4.8)
    assert irregular_share(curves, groups).tolist() == [0, 0, 0, 0, 1]


def test_a_claim_is_tested_against_a_mean_made_without_it():
    curves = random_curves(6)
    genuine, impostor = claims(curves, GROUPS)
    band = deviations(curves, GROUPS)[1:].mean(axis=0)
    assert genuine[0] == pytest.approx((np.abs(curves[0] - curves[1:5].mean(axis=0)) / band).max())
    assert len(impostor) == 3 * len(curves)


def test_error_rates_are_scikit_learns():
    rng = np.random.default_rng(7)
    genuine, impostor = rng.normal(0, 1, 2000).round(2), rng.normal(2, 1, 5000).round(2)
    roc = Roc.of(genuine, impostor).corners()
    far, accepted, at = roc_curve([1] * 2000 + [0] * 5000, -np.concatenate([genuine, impostor]))
    best = np.argmax(accepted - far)
    found = roc.thresholds[roc.youden], roc.far[roc.youden], roc.frr[roc.youden]
    assert found == pytest.approx((-at[best], far[best], 1 - accepted[best]))
    assert roc.eer == pytest.approx(stats.norm.cdf(-1), abs=0.01)
    assert Roc.of(genuine, impostor + 100).eer == 0
