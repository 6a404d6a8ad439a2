"""What one "not this person" does to the same stranger's later walks, on real footsteps."""

import random

from gaitid_models.recognition.gallery import Gallery
from tests.accuracy import dataset


def passes(data, person, role):
    trials = (t for t in data.with_role(role) if t.person == person and t.walks)
    return [max(trial.walks, key=len) for trial in trials]


def named(gallery, resident, walks):
    scores = (gallery.begin(walk).scores()[resident] for walk in walks)
    return sum(bool(score >= gallery.thresholds.accept) for score in scores)


def test_a_stranger_who_was_let_in_once_is_mostly_kept_out_afterwards():
    data, strangers, residents = dataset("floor"), [0, 0], [0, 0]
    for seed in range(36):
        home = random.Random(seed).sample(data.people, 1 + seed % 4)
        enrolled = {person: passes(data, person, "enrol") for person in home}
        before = Gallery.build(data.layout.kind, None, enrolled)
        visits = [
            (before.begin(walk).scores(), person, walk)
            for person in data.people
            if person not in home
            for walk in passes(data, person, "enrol")[:14]
        ]
        scores, stranger, walk = max(visits, key=lambda visit: visit[0].max())
        if scores.max() < before.thresholds.accept:
            continue
        resident = scores.argmax()
        after = Gallery.build(data.layout.kind, None, enrolled, {home[resident]: [walk]})
        for index, gallery in enumerate((before, after)):
            strangers[index] += named(gallery, resident, passes(data, stranger, "probe"))
            residents[index] += named(gallery, resident, passes(data, home[resident], "probe"))
    print(f"Given the name, before and after: strangers {strangers}, residents {residents}")
    assert strangers[0] >= 8 and strangers[1] <= strangers[0] / 3
    assert residents[1] >= 0.85 * residents[0]
