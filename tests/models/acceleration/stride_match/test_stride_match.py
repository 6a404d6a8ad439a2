"""The default method's behaviour, on simulated people."""

import functools

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from gaitid_models.acceleration.stride_match import scoring
from gaitid_models.acceleration.stride_match.aligning import BAND, POINTS, WARP_COST, align
from gaitid_models.acceleration.stride_match.bispectrum import bispectrum_of
from gaitid_models.acceleration.stride_match.method import StrideMatch
from gaitid_models.acceleration.stride_match.profiles import acceleration_of, in_lanes, shape_of
from gaitid_models.acceleration.stride_match.weighing import TEMPLATE_SCALE, template_distances
from gaitid_models.core.kinds import Kind
from gaitid_models.core.samples import ACCELERATION
from gaitid_models.core.strides import Stride
from gaitid_models.numerics.lanes import WIDTH
from gaitid_models.numerics.odds import probabilities
from gaitid_models.recognition.gallery import UNFAMILIAR_CONFIDENCE, Gallery
from gaitid_models.recognition.recognizer import segment, walks_to_enrol
from gaitid_producers.simulators.acceleration import simulate_walk

THRESHOLDS = StrideMatch().thresholds


@functools.cache
def walks(person, seconds=30, seed=0):
    return list(walks_to_enrol(segment(ACCELERATION, [simulate_walk(person, seconds, seed=seed)])))


def probe(person):
    return walks(person, 9, 1)[0]


def gallery(people):
    return Gallery.build(Kind.ACCELERATION, None, {str(i): own for i, own in enumerate(people)})


def changed(walk, change):
    return [Stride(s.start_s, s.end_s, {"acc_mps2": change(s.data["acc_mps2"])}) for s in walk]


def without_gravity(acc):
    return acc - acc.mean(axis=0)


@pytest.mark.parametrize("size", [1, 2, 5])
def test_residents_are_named_from_two_strides_and_strangers_are_unknown(size):
    home = gallery([walks(person) for person in range(size)])
    for person in range(size):
        scores = home.begin(probe(person)[:2]).scores(final=False)
        assert np.flatnonzero(scores >= THRESHOLDS.accept).tolist() == [person]
    strangers = np.array([home.begin(probe(person)).scores().max() for person in range(100, 130)])
    assert (strangers < scoring.IN_QUESTION).all() and (strangers < THRESHOLDS.reject).sum() >= 27


@pytest.mark.parametrize("prepare", [np.asarray, without_gravity])
def test_no_rotation_or_mirroring_changes_a_score(prepare):
    home = gallery([[changed(walk, prepare) for walk in walks(person)] for person in range(3)])
    walk = changed(probe(1), prepare)
    expected = home.begin(walk).scores()
    assert expected[1] > THRESHOLDS.accept
    turns = [*Rotation.random(4, random_state=0).as_matrix(), np.diag([1, -1, -1]), -np.eye(3)]
    for turn in turns:
        turned = changed(walk, lambda acc, turn=turn: acc @ turn)
        assert home.begin(turned).scores() == pytest.approx(expected, abs=0.005)


def test_two_ways_of_walking_are_both_kept_from_a_large_enrolment():
    many = [*walks(0, 600), *walks(1, 60)]
    home = gallery([many, walks(2)])
    assert len(home.to_bytes()) < 55_000
    for person in (0, 1):
        assert home.begin(probe(person)).scores()[0] > THRESHOLDS.accept


def test_one_stride_is_enough_to_enrol():
    home = gallery([[walks(0)[0][5:6]]])
    assert home.begin(probe(0)).scores()[0] > THRESHOLDS.accept
    assert home.begin(probe(1)).scores()[0] < THRESHOLDS.reject


def test_enrolling_a_recording_twice_does_not_raise_the_bar():
    short = [walks(0)[0][:12]]
    once, twice = (gallery([short * times]).begin(probe(0)).scores() for times in (1, 2))
    assert twice == pytest.approx(once, abs=0.15)


@pytest.mark.parametrize("keep", [(0, 0, 0), (0, 1, 0), (1, 1, 0)])
def test_dead_axes_give_finite_scores(keep):
    people = [[changed(walks(person)[0], lambda acc: acc * keep)] for person in range(2)]
    assert np.isfinite(gallery(people).begin(people[0][0]).scores()).all()


def test_damaged_strides_are_refused():
    with pytest.raises(ValueError, match="cannot have the shape"):
        shape_of(Stride(0, 1, {"acc_mps2": np.zeros((0, 3))}))


def test_early_scores_keep_their_order_and_only_move_towards_the_middle():
    best = np.linspace(0, 2, 81)
    early = best + [scoring.early_shift(score, 0.05, 0.07) for score in best]
    assert (np.diff(early) >= -1e-12).all()
    assert (abs(early - scoring.IN_QUESTION) <= abs(best - scoring.IN_QUESTION) + 1e-12).all()
    assert (early[0], early[-1]) == pytest.approx((0.07, 1.95))


def test_ruling_out_keeps_the_order_and_never_gives_a_name():
    random = np.random.default_rng(0)
    for _ in range(200):
        sums, ruling_out = random.normal(0.6, 0.3, (2, 1, 4))
        naming, scores = scoring.after_cohort(sums, 0.65), scoring.scores_of(sums, ruling_out, 0.65)
        assert np.ptp(scores - naming) < 1e-9
        if naming.max() > scoring.IN_QUESTION:
            assert scores == pytest.approx(naming)
        else:
            assert scores.max() < scoring.IN_QUESTION


def test_no_housemate_raises_a_score_that_could_lead_to_a_name():
    random = np.random.default_rng(0)
    naming, ruling_out = random.normal(0.7, 0.3, (2, 2000, 4))
    alone = scoring.scores_of(naming[:, :1].copy(), ruling_out[:, :1].copy(), 0.65)[:, 0]
    together = scoring.scores_of(naming, ruling_out, 0.65)[:, 0]
    assert (together <= np.maximum(alone, scoring.IN_QUESTION) + 1e-12).all()
    assert (together < alone - 0.05).any()


def test_an_enrolment_unlike_those_fitted_on_is_held_stricter_and_its_confidence_capped():
    def louder(walk):
        return changed(walk, lambda acc: acc.mean(axis=0) + 5 * without_gravity(acc))

    usual, loud = gallery([walks(0)]), gallery([[louder(walk) for walk in walks(0)]])
    assert (usual.unfamiliar, loud.unfamiliar) == (set(), {"0"})
    scores = loud.begin(louder(probe(0))).scores()
    assert THRESHOLDS.accept < scores[0] < usual.begin(probe(0)).scores()[0] - 0.15
    assert probabilities(loud.llr(scores)) == pytest.approx([UNFAMILIAR_CONFIDENCE])
    assert usual.verifies("0", probe(0)) and not loud.verifies("0", louder(probe(0)))


@pytest.mark.parametrize("upright", [False, True])
def test_bispectrum_features_do_not_depend_on_where_the_stride_was_cut(upright):
    acc, other = (acceleration_of(probe(person)[2]) for person in (0, 1))
    own = bispectrum_of(acc, upright)
    assert bispectrum_of(np.roll(acc, 37, axis=0), upright) == pytest.approx(own, abs=1e-3)
    assert np.abs(bispectrum_of(other, upright) - own).mean() > 0.2


def test_a_walk_without_gravity_is_matched_with_an_enrolment_that_has_it():
    home = gallery([walks(person) for person in range(3)])
    scores = home.begin(changed(probe(1), without_gravity)).scores()
    assert np.flatnonzero(scores >= THRESHOLDS.accept).tolist() == [1]


def plain_dtw(shape, template):
    cost = np.zeros(2 * BAND + 1)
    for i in range(POINTS):
        above, left = [*cost, np.inf], np.inf
        for w in range(len(cost)):
            here = np.sum((shape[:, (i + w - BAND) % POINTS] - template[:, i]) ** 2)
            cost[w] = left = here + min(above[w], above[w + 1] + WARP_COST, left + WARP_COST)
    return cost.min() / 2


def test_both_compiled_warps_equal_a_plain_one():
    modes = np.array([shape_of(s)[0] for person in range(3) for s in probe(person)[:6]])
    assert len(modes) > WIDTH
    turned, warped, to_modes = np.empty_like(modes), np.empty_like(modes), np.empty(len(modes))
    align(shape_of(probe(0)[4])[0], True, modes, turned, warped, to_modes)
    expected = [plain_dtw(shape, mode) for shape, mode in zip(turned, modes, strict=True)]
    assert to_modes == pytest.approx(expected, abs=1e-5)

    lanes, mode_of = in_lanes(np.rint(modes * TEMPLATE_SCALE).astype(np.int16), np.arange(18))
    distances = np.empty(len(mode_of))
    template_distances(turned, np.zeros(18), lanes, mode_of, distances)
    assert distances[:18] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("shift", [0, 1, 31, 63])
def test_any_shift_is_undone(shift):
    modes = shape_of(probe(0)[2])[0][None]
    turned, warped, distance = np.empty_like(modes), np.empty_like(modes), np.empty(1)
    align(np.roll(modes[0], shift, axis=1), True, modes, turned, warped, distance)
    assert np.abs(warped - modes).max() < 1e-4
