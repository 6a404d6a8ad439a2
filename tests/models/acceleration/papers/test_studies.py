import numpy as np

from gaitid_models.acceleration.papers.hang_2011.hypersphere import Hypersphere
from gaitid_models.acceleration.papers.sun_2012.curve_fusion import CurveFusion
from gaitid_models.acceleration.papers.sun_2012.study import FUSIONS, fusion_eer, twofold_splits
from gaitid_models.acceleration.studies import studies
from studies.fitting import cut, read_set
from studies.papers import quarters
from tests.accuracy import dataset
from tests.shared import shared_data
from tests.simulated_sets import simulated_set


def test_the_splits_have_the_papers_sizes_and_share_nobody():
    owner = np.repeat(np.arange(22), 4)
    pairs = owner[np.column_stack(np.triu_indices(len(owner), 1))]
    splits = twofold_splits(pairs, 3, np.random.default_rng(0))
    assert len(splits) == 6
    for split in splits:
        assert [len(trials) for trials in split] == [66, 66, 66, 880]
        trained, tested = (pairs[np.concatenate(half)] for half in (split[:2], split[2:]))
        assert not np.intersect1d(trained, tested).size


def test_every_fusion_is_ranked_and_the_chosen_one_is_shown():
    method = CurveFusion(scores="DzCz")
    singles, fusions = studies(simulated_set(4), method=method, both=False, repeats=1)
    assert np.shape(singles.rows) == (3, 4)
    assert singles.note.startswith("24 genuine and 96 impostor")
    assert len(set(FUSIONS)) == 502
    ranks, names, means, _ = zip(*fusions.rows, strict=True)
    assert ranks[:20] == tuple(range(1, 21))
    assert list(means) == sorted(means)
    assert {"AyDx", "CzDz"} <= set(names)


def test_too_few_people_give_a_note_in_place_of_a_table():
    knee, singles, fusions = studies(simulated_set(2))
    assert (bool(knee.rows), bool(singles.rows), bool(fusions.rows)) == (False, True, False)
    assert "three people" in knee.note
    assert "four people" in fusions.note


def test_the_ankle_papers_fusion_on_real_ankles_at_one_pace():
    pavement = quarters(read_set(shared_data("campus-ankle").parent, "campus-ankle"))
    mean, _ = fusion_eer(cut(pavement), CurveFusion(), repeats=10)
    assert mean <= 6


def test_many_spheres_are_more_specific_than_one_on_real_knees():
    (table,) = studies(dataset("knee"), method=Hypersphere(spheres=24), both=False, repeats=2)
    rows = np.array(table.rows)
    one, many = (rows[:, table.columns.index(name)] for name in ("1 sphere", "24 spheres"))
    assert (many >= one).all()
    assert many[0] > max(one[0], 0.95)
    assert (np.diff(one) >= 0).all()
