import dataclasses
import functools
from collections import Counter

import numpy as np

from gaitid.context import Context
from gaitid.people.enrolment import enrol_walks
from gaitid.server.ingest import intake
from gaitid.server.settings.strictness import preview_strictness
from gaitid_models.core.samples import ACCELERATION, Samples, StreamInfo
from gaitid_producers.simulators.acceleration import simulate_walk
from tests.app.server.house import ADA, BEN, config_text, enrol, walked


@functools.cache
def less_and_less_like_ada(step, seconds, seed):
    walk = simulate_walk(ADA, seconds, seed=seed)
    swing = walk.values - walk.values.mean(axis=0)
    return Samples.of(walk.time_s, walk.values + 0.1 * step * np.roll(swing, (13, 1), (0, 1)))


def test_it_says_what_each_strictness_decides_unflattered_by_corrections(tmp_path, monkeypatch):
    (tmp_path / "config.toml").write_text(config_text("strictness = 0.25"))
    context = Context.load(tmp_path)
    enrol(context, "Ada", ADA)
    enrol(context, "Ben", BEN)
    monkeypatch.setattr("tests.app.server.house.simulate_walk", less_and_less_like_ada)
    monkeypatch.setattr("gaitid.server.settings.strictness.STEPS", (-3.0, 3.0))

    def walks_at(strictness):
        config = dataclasses.replace(context.config, strictness=strictness)
        changed = dataclasses.replace(context, config=config)
        return [walked(changed, step, f"s{step}", seed=1) for step in range(12)]

    with context.open_store() as store:

        def steps():
            preview = preview_strictness(store, context.config, context.home)
            return {step.strictness: step for step in preview.steps}

        assert steps()[0.25].identified == 0
        decided = {strictness: walks_at(strictness) for strictness in (-3.0, 0.25, 3.0)}
        intake.take(store, context.config, [one for w in decided[0.25] for one in w.records()])
        before = steps()
        store.review.reject(decided[0.25][0].id, store.people.get(context.home, "Ada"))
        after = steps()
    for strictness, walks in decided.items():
        step, outcomes = before[strictness], Counter(walk.decision.outcome for walk in walks)
        assert {one: getattr(step, one) for one in outcomes} == outcomes
    assert before[0.25].changed == 0 < before[-3.0].changed + before[3.0].changed
    assert (before[0.25].wrong, after[0.25].wrong) == (0, 1)
    assert after[0.25].identified == before[0.25].identified


def test_a_live_enrolment_s_own_walks_stay_in_the_gallery_and_out_of_the_count(tmp_path):
    (tmp_path / "config.toml").write_text(config_text())
    context = Context.load(tmp_path)
    own = [walked(context, ADA) for _ in range(3)]
    info = StreamInfo(context.home, "kitchen", "live", ACCELERATION)
    saved = enrol_walks(context, "Ada", {info: [w.detail.strides() for w in own]})
    later = walked(context, ADA)
    with context.open_store() as store:
        intake.take(store, context.config, [one for w in (*own, later) for one in w.records()])
        for walk in own:
            store.review.credit(walk.id, saved.ids[0])
        preview = preview_strictness(store, context.config, context.home)
    (now,) = (step for step in preview.steps if step.strictness == preview.current)
    assert (later.decision.outcome, preview.walks, now.identified) == ("identified", 1, 1)
