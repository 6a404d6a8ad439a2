from collections import Counter

from hypothesis import given
from hypothesis import strategies as st

from gaitid_models.recognition.templates import DAY_S, WalkFacts, learned_to_keep, spread_over

sizes = st.integers(1, 30)
facts = st.builds(WalkFacts, st.floats(0, 30 * DAY_S), sizes, st.floats(0, 3))


@given(st.lists(st.lists(sizes, max_size=20), max_size=10), st.integers(1, 800))
def test_the_budget_is_filled_and_passed_by_less_than_a_walk(enrolments, budget):
    chosen = spread_over(enrolments, budget)
    strides = sum(enrolments[one][walk] for one, walk in chosen)
    assert len(set(chosen)) == len(chosen)
    assert min(budget, sum(map(sum, enrolments))) <= strides < budget + 30


def test_enrolments_share_the_budget_and_a_long_one_gives_walks_from_all_along():
    chosen = spread_over([[30] * 2, [30] * 64, [30] * 64], 540)
    assert Counter(one for one, _ in chosen) == {0: 2, 1: 8, 2: 8}
    assert [walk for one, walk in chosen if one == 1] == list(range(7, 64, 8))


@given(st.lists(facts, max_size=60), st.integers(30, 400))
def test_what_is_kept_fits_the_budget_and_then_stays(walks, budget):
    kept = [walks[index] for index in learned_to_keep(walks, budget)]
    total = sum(walk.strides for walk in walks)
    assert min(total, budget - 29) <= sum(walk.strides for walk in kept) <= budget
    assert learned_to_keep(kept, budget) == list(range(len(kept)))


def test_one_long_day_pushes_out_neither_other_days_nor_other_paces():
    rare = [WalkFacts(0.0, 30, 0.8), *(WalkFacts(day * DAY_S, 30, 1.1) for day in (1, 2))]
    hike = [WalkFacts(3 * DAY_S + 33.0 * number, 30, 1.1) for number in range(100)]
    kept = learned_to_keep(rare + hike, 300)
    assert kept[:4] == [0, 1, 2, 3] and kept[-1] == 102


def test_old_days_give_way_to_new_ones():
    days = [WalkFacts(day * DAY_S, 30, 1.1) for day in range(20)]
    assert learned_to_keep(days, 300) == list(range(10, 20))
