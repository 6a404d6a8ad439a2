from collections import defaultdict

from gaitid.recordings.datasets import load_dataset
from gaitid_models.acceleration.sides import both_sides
from tests.shared import shared_data


def test_real_walks_show_whether_both_legs_wore_the_sensor():
    people = defaultdict(lambda: defaultdict(list))
    for trial in load_dataset(shared_data("thigh", "manifest.csv")).trials:
        people[trial.person][trial.note] += trial.walks
    one = [both_sides(walks) for legs in people.values() for walks in legs.values()]
    both = [both_sides(legs["left"] + legs["right"]) for legs in people.values()]
    assert (sum(one), len(one)) == (0, 30)
    assert sum(both) == len(both) == 15
