"""Small labelled sets of simulated walks. They test the workings, never the accuracy."""

import functools

from gaitid_models.core.samples import ACCELERATION
from gaitid_models.evaluation.dataset import Dataset, Trial
from gaitid_models.recognition.recognizer import segment
from gaitid_producers.simulators.acceleration import simulate_walk


@functools.cache
def trial(person, role, seed, seconds=12):
    events = list(segment(ACCELERATION, [simulate_walk(person, seconds, seed=seed)]))
    return Trial(f"p{person}", role, "walking", "", events, f"p{person}_{seed}.csv")


def walk(person, seed, seconds=12):
    return max(trial(person, "probe", seed, seconds).walks, key=len)


def simulated_set(people):
    roles = ["enrol", "enrol", "enrol", "probe"]
    trials = [trial(p, role, seed) for p in range(people) for seed, role in enumerate(roles)]
    return Dataset(ACCELERATION, trials)
