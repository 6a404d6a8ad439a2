import random

from gaitid.server.http.visitors import recognise
from tests.accuracy import dataset


def test_real_visitors_are_grouped_and_seldom_mixed():
    data, right, wrong = dataset("thigh"), 0, 0
    for seed in range(3):
        draw, visits = random.Random(seed), []
        for person in draw.sample(data.people, 5):
            trials = [t for t in data.with_role("enrol", "probe") if t.person == person and t.walks]
            visits += [(person, max(trial.walks, key=len)) for trial in draw.sample(trials, 5)]
        draw.shuffle(visits)
        groups = {}
        for index, (person, walk) in enumerate(visits):
            found = recognise(data.layout.kind, None, groups, walk) if groups else None
            groups.setdefault(found or f"{person}/{index}", []).append(walk)
            if found:
                same = found.startswith(f"{person}/")
                right, wrong = right + same, wrong + (not same)
    print(f"Of 60 repeat visits, {right} joined their visitor; {wrong} walks joined another")
    assert right >= 30 and wrong <= 3
