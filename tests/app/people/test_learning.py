import asyncio
import contextlib
import dataclasses
import time

import pytest

from gaitid.people.galleries import still_learning
from gaitid.server.learning import SETTLE_S, Learner
from gaitid.server.threads import StoreThread
from gaitid.store.learned import MISTAKE_WINDOW_S
from gaitid_models.core.kinds import Kind
from gaitid_models.recognition.templates import LEARNED_STRIDES, learned_strides_needed
from gaitid_producers.simulators import floor
from tests.app.people.household import StoredHousehold, steps
from tests.app.server.house import ADA, BEN, STRANGER, walked


def at_the_door(home, person):
    rule, walk = home.rule("door", floor.LAYOUT), steps(person, 99)
    scores = rule.gallery.begin(walk).scores()
    ruling = rule.apply([] if scores is None else scores.tolist(), len(walk), False)
    return rule.names[ruling.best] if ruling.outcome == "identified" else ruling.outcome


def test_an_established_walk_joins_the_gallery_and_not_the_enrolment(home):
    before, enrolled, version = home.gallery_strides(home.ada), home.person("Ada"), home.version
    walks = [walked(home.context, ADA) for _ in range(3)]
    for walk in walks:
        home.note(walk, home.ada)  # Before its decision and its strides.
        home.take(walk)
    assert (home.version, home.gallery_strides(home.ada)) == (version, before)
    assert home.learn()
    assert home.version == version + 1
    assert home.gallery_strides(home.ada) == before + sum(walk.decision.strides for walk in walks)
    assert home.person("Ada") == enrolled


@pytest.mark.parametrize(
    "case", ["own match", "replay", "crowded", "corrected", "off", "guest", "forgotten"]
)
def test_what_teaches_nothing(home, case):
    walk = walked(home.context, ADA, replay=case == "replay")
    walk.detail = dataclasses.replace(walk.detail, crowded=case == "crowded")
    home.take(walk)
    if case == "corrected":
        home.store.review.confirm(walk.id, home.id, "Ada")
    home.store.people.set_guest(home.person("Ada"), case == "guest")
    established = {"own match": None, "forgotten": "0123456789ab"}.get(case, home.ada)
    home.note(walk, established, enabled=case != "off")
    assert not home.learn()
    assert home.learned(walk) is None


def test_the_highest_revision_stands_in_any_order(home):
    walk = home.learn_walk(home.see(ADA), home.ada)
    home.note(walk, home.ada, revision=1)
    assert home.learned(walk) == home.ada
    home.note(walk, None, revision=3, enabled=False)
    assert home.learned(walk) is None
    home.note(walk, home.ada, revision=2)
    assert not home.learn()
    home.note(walk, home.ben, revision=4)
    home.learn()
    assert home.learned(walk) == home.ben


@pytest.mark.parametrize("said", ["not Ada", "Ben"])
def test_a_correction_takes_back_its_walk_and_those_that_vouched_for_it(home, said):
    earlier = home.learn_walk(home.see(ADA, ago_s=2 * MISTAKE_WINDOW_S), home.ada)
    wrong, beside = (home.learn_walk(home.see(ADA, ago_s=ago), home.ada) for ago in (60, 30))
    other = home.learn_walk(home.see(BEN, ago_s=60), home.ben)
    if said == "Ben":
        home.store.review.confirm(wrong.id, home.id, "Ben")
    else:
        home.store.review.reject(wrong.id, home.person("Ada"))
    late = home.learn_walk(home.see(ADA), home.ada)
    learned = [home.learned(walk) for walk in (earlier, wrong, beside, late, other)]
    assert learned == [home.ada, None, None, None, home.ben]


def test_confirming_a_learned_walk_counts_it_once_and_spares_the_others(home):
    confirmed, beside = (home.learn_walk(home.see(ADA), home.ada) for _ in range(2))
    strides = home.gallery_strides(home.ada)
    home.store.review.confirm(confirmed.id, home.id, "Ada")
    assert (home.learned(beside), home.gallery_strides(home.ada)) == (home.ada, strides)


def test_what_is_learned_is_bounded_and_removable_for_good(home):
    enrolled, one = home.gallery_strides(home.ada), walked(home.context, ADA)
    walks = [home.take(home.copy_of(one)) for _ in range(70)]
    assert sum(walk.decision.strides for walk in walks) > LEARNED_STRIDES
    for walk in walks:
        home.note(walk, home.ada)
    home.learn()
    learned = home.gallery_strides(home.ada) - enrolled
    assert 0.9 * LEARNED_STRIDES < learned <= LEARNED_STRIDES
    home.note(home.see(ADA), home.ada)
    assert home.store.learned.remove(home.person("Ada"), Kind.FLOOR) == 0
    assert home.store.learned.remove(home.person("Ada")) == learned
    home.note(walks[0], home.ada)  # A redelivery.
    assert not home.learn()
    assert home.gallery_strides(home.ada) == enrolled


def test_a_floor_learns_people_and_calls_nobody_unknown_until_it_knows_them_all(home):
    def learn(person, person_id, seeds):
        for seed in seeds:
            home.note(home.cross(person, seed), person_id)
        home.learn()

    assert at_the_door(home, ADA) == "uncertain"
    learn(ADA, home.ada, [0])
    assert home.rule("door", floor.LAYOUT).names == []
    passes = learned_strides_needed(Kind.FLOOR) // 3
    learn(ADA, home.ada, range(1, passes))
    assert [at_the_door(home, one) for one in (ADA, BEN)] == ["Ada", "uncertain"]
    assert still_learning(home.store, home.context.config, home.id) == {
        (Kind.FLOOR, "default"): [home.ben]
    }
    learn(BEN, home.ben, range(passes))
    assert [at_the_door(home, one) for one in (ADA, BEN, STRANGER)] == ["Ada", "Ben", "unknown"]


def test_a_floor_waits_for_no_guest_and_for_nobody_when_learning_is_off(tmp_path):
    home = StoredHousehold(tmp_path, "[learning]\nenabled = false")
    assert at_the_door(home, ADA) == "unknown"
    config = tmp_path / "config.toml"
    config.write_text(config.read_text().replace("false", "true"))
    for name in ("Ada", "Ben"):
        assert at_the_door(home, ADA) == "uncertain"
        home.store.people.set_guest(home.person(name), True)
    assert at_the_door(home, ADA) == "unknown"
    home.store.close()


def test_the_server_lets_lessons_settle_and_rests_between_builds(home):
    config, version, now = home.context.config, home.version, time.time()
    with contextlib.closing(StoreThread(home.context, "test")) as db:
        learner, versions = Learner(db, lambda: config), []
        for after_s in (0, 10 * SETTLE_S, 11 * SETTLE_S, 11 * SETTLE_S + config.learning.batch_s):
            home.note(home.see(ADA), home.ada)
            asyncio.run(learner.learn(now + after_s))
            versions.append(home.version - version)
    assert versions == [0, 1, 1, 2]
    assert home.store.learned.amounts(home.id)[home.ada][0].walks == 4


def test_a_walk_that_cannot_be_learned_is_left_out_once_and_holds_up_no_other(home, caplog):
    broken, whole = home.see(ADA), home.see(ADA)
    home.store.database.query("UPDATE details SET data = x'c1' WHERE walk_id = ?", broken.id)
    for walk in (broken, whole):
        home.note(walk, home.ada)
    assert home.learn() and home.store.learned.homes_to_adapt(time.time()) == []
    assert [home.learned(walk) for walk in (broken, whole)] == [None, home.ada]
    assert caplog.text.count("could not be learned") == 1
