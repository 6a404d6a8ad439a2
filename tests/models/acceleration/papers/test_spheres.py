import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaitid_models.acceleration.papers.hang_2011.spheres import (
    GONE,
    contract,
    contractions,
    distances,
    grow,
    outside,
)

CENTRES = np.array([[0.0], [100.0]])


def line(*values):
    return np.array(values, dtype=float).reshape(-1, 1)


def first_contraction(samples, intruders):
    radii = np.array([samples[samples < 50].max(), samples.max() - 100])
    return next(contractions(CENTRES, radii, samples, intruders)).tolist()


def test_the_largest_cluster_is_split():
    samples = line(0, 0.1, 0.2, 10, 10.1, 10.2, 1000, 1040)
    centres, radii = grow(samples, 3, np.random.default_rng(0))
    order = centres.ravel().argsort()
    assert centres[order].ravel() == pytest.approx([0.1, 10.1, 1020])
    assert radii[order] == pytest.approx([0.1, 0.1, 20])


def test_identical_samples_give_one_sphere():
    centres, radii = grow(line(3, 3, 3), 20, np.random.default_rng(0))
    assert (centres.tolist(), radii.tolist()) == ([[3]], [0])


def test_the_sphere_that_sheds_most_intruders_contracts():
    samples = line(1, 9, 101, 102)
    assert first_contraction(samples, line(5, 101.5, 98.5)) == [9, 1]


def test_a_tie_goes_to_the_eighth_powers():
    # 10^8 - 9.9^8 beats 5^8 - 1, though the radius shrinks far less.
    assert first_contraction(line(1, 5, 109.9, 110), line(3, 109.95)) == pytest.approx([5, 9.9])
    # 9.5^8 - 1 beats 10^8 - 9.9^8, though it would not at the fiftieth power.
    assert first_contraction(line(1, 9.5, 109.9, 110), line(3, 109.95)) == [1, 10]


def test_contraction_goes_deeper_until_an_intruder_is_shed():
    samples = line(1, 2, 3, 4, 101, 102, 103, 109)
    assert first_contraction(samples, line(2.5, 101.5)) == [2, 9]


def test_contraction_stops_at_the_sensitivity_even_without_intruders():
    samples = line(*range(1, 11))
    found = contract(CENTRES[:1], np.array([10.0]), samples, line(), [1.0, 0.9, 0.55, 0.01])
    assert [radii.item() for radii in found] == [10, 9, 6, 1]


def plain_contractions(centres, radii, samples, intruders):
    """Section 3 of the paper, step by step."""
    own, foreign, radii = distances(samples, centres), distances(intruders, centres), list(radii)
    while (foreign <= radii).any():
        for depth in range(1, len(samples) + 1):
            options = []
            for i, radius in enumerate(radii):
                inside = sorted((d for d in own[:, i] if d < radius), reverse=True)
                smaller = inside[depth - 1] if depth <= len(inside) else GONE
                shed = sum(smaller < d <= radius for d in foreign[:, i])
                options.append((shed, max(radius, 0) ** 8 - max(smaller, 0) ** 8, i, smaller))
            shed, _, i, smaller = max(options)
            if shed:
                radii[i] = smaller
                break
        yield list(radii)


@given(st.integers(0, 10_000), st.integers(1, 6))
def test_spheres_hold_every_sample_and_contract_as_the_paper_says(seed, count):
    rng = np.random.default_rng(seed)
    samples, intruders = rng.normal(size=(25, 3)), rng.normal(0.5, 1, size=(30, 3))
    centres, radii = grow(samples, count, rng)
    assert len(centres) == count
    assert (outside(samples, centres, radii) <= 0).all()
    # A cluster of two has both samples on its surface, which the plain version does not merge.
    samples = samples + rng.normal(0, 1e-6, samples.shape)
    expected = list(plain_contractions(centres, radii, samples, intruders))
    ours = [step.tolist() for step in contractions(centres, radii, samples, intruders)]
    assert expected
    assert ours[: len(expected)] == expected
    assert set(ours[-1]) == {GONE}
