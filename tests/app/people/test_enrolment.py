import time

import numpy as np
import pytest

from gaitid import Home
from gaitid_models.core.strides import Stride
from gaitid_models.recognition.templates import DAY_S, ENROLLED_STRIDES
from tests.app.people.household import walking
from tests.app.server.house import ADA, BEN, STRANGER
from tests.shared import shared_data


def changed(walks, faster=1.0, later_s=0.0, axes=(1, 1, 1)):
    def one(stride):
        times = (later_s + time_s / faster for time_s in (stride.start_s, stride.end_s))
        return Stride(*times, stride.data | {"acc_mps2": stride.data["acc_mps2"] * np.array(axes)})

    return [[one(stride) for stride in walk] for walk in walks]


def test_the_advice_names_what_is_lacking_until_nothing_is(home):
    def advice(walks):
        return home.enrol("Cleo", walks).added[0].advice

    assert advice(walking(3, 15.0)) == ("longer", "another_pace", "another_day", "other_side")
    result = home.enrol("Cleo", walking(3))
    assert result.enough
    assert "enough. What would help most is walking at another" in result.added[0].sentence("Cleo")
    assert advice(changed(walking(3), faster=1.2)) == ("another_day", "longer", "other_side")
    assert advice(changed(walking(3), later_s=1.7e9)) == ("longer", "other_side")
    assert advice(changed(walking(3), axes=(1, 1, -1))) == ("longer",)
    assert advice(changed(walking(3, 250.0), axes=(1, 1, -1))) == ()


def test_walks_unlike_the_person_or_like_another_are_warned_of(home):
    assert home.enrol("Ben", walking(BEN)).warnings == ()
    assert home.enrol("Cleo", walking(3)).warnings == ()
    (unlike,) = home.enrol("Ben", walking(STRANGER), "who.csv").warnings
    assert "who.csv does not look like Ben's" in unlike
    (alike,) = home.enrol("Dora", walking(ADA)).warnings
    assert "looks like Ada's" in alike


def test_a_real_stranger_enrolled_as_ben_is_warned_of_and_can_be_taken_out(tmp_path):
    home, pocket = Home(tmp_path), shared_data("pocket")

    def names():
        return {decision.person for decision in home.identify(pocket / "p16" / "wlk_8.csv")}

    home.enroll("Ben", pocket / "p02" / "wlk_7.csv")
    result = home.enroll("Ben", [pocket / "p02" / "wlk_8.csv", pocket / "p16" / "wlk_7.csv"])
    (warning,) = result.warnings
    assert "wlk_7.csv does not look like Ben's" in warning and "wlk_8" not in warning
    assert names() == {"Ben"}
    with home._context.open_store() as store:
        store.mending.remove("home", store.mending.enrolment("home", result.ids[1]))
    assert names() == {None}


def test_a_long_enrolment_does_not_push_an_earlier_one_out_of_the_gallery(home):
    (first,) = home.store.mending.enrolments(home.person("Ada"))
    long = [walk for day in range(20) for walk in changed(walking(ADA), later_s=day * DAY_S)]
    home.store.people.add_walks(home.id, "Ada", first.kind, "default", long)
    rows = home.store.people.gallery_rows(home.id, first.kind, "default")
    assert set(range(first.id, first.id + first.walks)) <= {row[0] for row in rows}
    assert ENROLLED_STRIDES <= home.gallery_strides(home.ada) < ENROLLED_STRIDES + 30


def test_a_sensor_that_lacks_its_people_rules_nobody_out(home):
    assert home.rule("phone").complete
    assert not home.rule("kitchen", placement="wrist").complete
    home.enrol("Ben", walking(BEN), placement="wrist")
    assert home.rule("kitchen", placement="wrist").complete
    assert not home.rule("phone", placement="wrist").complete


@pytest.mark.parametrize("clock_ahead_s", [0, -25, 25])
def test_a_live_enrolment_is_credited_with_the_walks_that_it_heard_alone(home, clock_ahead_s):
    live, first_s = home.store.live, time.time() + clock_ahead_s

    def see(after_s, sensor="kitchen"):
        return home.see(STRANGER, sensor, start=first_s + after_s, end=first_s + after_s + 4)

    before = see(-5)
    live.renew("one", home.id, "kitchen")
    during, elsewhere = see(0), see(0, "study")
    live.end("one")
    (made,) = home.enrol("Cleo", walking(STRANGER)).ids
    live.saved("one", made, first_s, first_s + 8)
    late, after = see(5), see(10)
    live.credit()
    walks = (before, during, elsewhere, late, after)
    credited = [home.store.history.walk(walk.id).confirmed for walk in walks]
    assert credited == [False, True, False, True, False]
    home.store.review.undo(during.id, home.id)
    assert (live.credit(), home.walker(during)) == (set(), None)


@pytest.mark.parametrize("clock_ahead_s", [0, -25, 25])
def test_a_live_enrolment_covers_its_sensor_for_a_while_and_its_walks_for_good(
    home, monkeypatch, clock_ahead_s
):
    live, now = home.store.live, time.time()
    first_s = now + clock_ahead_s
    live.renew("one", home.id, "kitchen")
    assert live.covers(home.id, "kitchen", first_s, first_s + 8)
    assert not live.covers(home.id, "study", first_s, first_s + 8)
    live.saved("one", 1, first_s, first_s + 8)
    monkeypatch.setattr(time, "time", lambda: now + 600)
    assert live.covers(home.id, "kitchen", first_s, first_s + 8)
    assert not live.covers(home.id, "kitchen", first_s + 10, first_s + 18)
