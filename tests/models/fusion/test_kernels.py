"""The compiled loops against their definitions in plain NumPy, on curves with gaps."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from gaitid_models.fusion import kernels, synchrony

WINDOW = np.hanning(11)[1:-1] / np.hanning(11).sum()
SEEDS = pytest.mark.parametrize("seed", range(8))


def curves(seed, count):
    rng = np.random.default_rng(seed)
    made = rng.normal(size=(count, rng.integers(3, 90)))
    made[:, rng.random(made.shape[1]) < 0.05 * (seed % 3)] = np.nan
    return made


def smoothed(curve):
    def convolved(values):
        return np.convolve(values, WINDOW)[len(WINDOW) // 2 :][: len(values)]

    known = ~np.isnan(curve)
    return convolved(np.nan_to_num(curve)) / np.where(known, convolved(known), np.nan)


@SEEDS
def test_smoothing_is_a_mean_of_what_is_known(seed):
    (curve,) = curves(seed, 1)
    np.testing.assert_allclose(kernels.smoothed(curve, WINDOW), smoothed(curve), atol=1e-12)


@SEEDS
def test_a_misfit_is_the_difference_over_the_power(seed):
    axes = curves(seed, 3)
    found, power = kernels.misfits(*axes, 2, 20, WINDOW), np.square(axes).sum(axis=0)
    for lag, row in enumerate(found, 2):
        expected = np.full(len(row), np.nan)
        if lag < len(row):
            apart = smoothed(np.square(axes[:, lag:] - axes[:, :-lag]).sum(axis=0))
            both = smoothed(power[lag:] + power[:-lag]) + 1e-9
            expected[lag // 2 :][: len(apart)] = apart / both
        np.testing.assert_allclose(row, expected, atol=1e-12)


@SEEDS
def test_the_best_shift_is_the_peak_of_the_correlation(seed):
    one, other = np.nan_to_num(curves(seed, 1)[0]), np.nan_to_num(curves(seed + 8, 1)[0])
    shifts = kernels.best_shifts(one, other, -100, 100, 4.0, 5)
    assert shifts[0] == np.correlate(one, other, "full").argmax() + 1 - len(other)
    assert (np.diff(np.sort(shifts)) >= 4).all()


def test_the_closed_form_of_a_crossings_density():
    misfits_s, each = [0.03, -0.01, 0.05], np.eye(3)
    densities = (
        share * multivariate_normal(cov=(jitter_s**2 + 0.015**2) * each + 0.08**2).pdf(misfits_s)
        for share, jitter_s in ((0.9, 0.02), (0.1, 0.05))
    )
    expected = np.log(sum(densities)) + 1.5 * np.log(2 * np.pi)
    assert synchrony._log_density(misfits_s, 0.02, 0.015, 0.08) == pytest.approx(expected)
