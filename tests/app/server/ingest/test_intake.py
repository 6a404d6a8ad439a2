import dataclasses
import json
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaitid.context import Context
from gaitid.server.ingest import intake
from gaitid.server.views import decision_json
from gaitid.store import people, review
from gaitid.store.history import HistoryFilter
from gaitid_models.core.errors import GaitidError
from tests.app.server.house import ADA, BEN, STRANGER, config_text, crossed, enrol, walked

NAME = "Wilhelmina"


class IntakeHome:
    def __init__(self, folder, config=""):
        (folder / "config.toml").write_text(config_text(config))
        self.context = Context.load(folder)
        self.id = self.context.home
        self.ada, self.ben = enrol(self.context, NAME, ADA), enrol(self.context, "Ben", BEN)
        self.store = self.context.open_store()

    def take(self, records):
        return intake.take(self.store, self.context.config, records)

    def see(self, *arguments, **changes):
        walk = walked(self.context, *arguments, **changes)
        self.take(walk.records())
        return walk

    def history(self):
        return self.store.history.find(HistoryFilter(self.id, early=True), 100)

    def bytes_on_disk(self):
        return b"".join(path.read_bytes() for path in self.context.data_dir.glob("gaitid.db*"))

    def origins(self):
        rows = self.store.people.gallery_rows(self.id, "acceleration", "default")
        return [(person, origin) for _, person, origin in rows if origin != "enrolled"]


@pytest.fixture
def home(tmp_path):
    made = IntakeHome(tmp_path)
    yield made
    made.store.close()


def test_a_decision_counts_once_and_its_strides_may_come_first(home):
    decision, strides = walked(home.context, ADA).records()
    assert home.take([strides]).entries == []
    (entry,) = home.take([decision, decision]).entries
    assert (entry.walker, entry.room, entry.has_strides) == (NAME, "Kitchen", True)
    assert home.take([decision, strides]) == intake.Taken()


def test_a_floor_tells_arriving_from_leaving(home):
    for direction, expected in (("forward", ("home", "Hall")), ("backward", ("away", None))):
        home.take(crossed(home.context, ADA, direction).records())
        now = home.store.presence.of(home.ada)
        assert (now.state, now.room) == expected


def test_early_and_replayed_decisions_move_nobody_and_a_marginal_one_leaves_doubt(home):
    for changes in ({"final": False}, {"replay": True}):
        home.see(ADA, **changes)
    assert len(home.history()) == 2
    assert home.store.presence.of(home.ada).state == "unknown"
    home.see(ADA, score=walked(home.context, ADA).detail.accept + 1e-3, basis="walk")
    assert "not clearly theirs" in home.store.presence.of(home.ada).doubt


def test_history_keeps_every_field_of_a_decision(home):
    walk = home.see(ADA, confidence=0.75, activity="stairs", basis="wearing")
    assert home.history()[0].decision == walk.decision


def test_replays_move_people_when_asked_and_are_dated_by_their_record(tmp_path):
    home = IntakeHome(tmp_path, "[presence]\nreplays = true")
    with home.store:
        home.see(ADA, replay=True, start=1.0, end=9.0)
        assert home.store.presence.of(home.ada).last_seen == pytest.approx(time.time(), abs=60)


def test_other_homes_are_left_alone(home):
    walk = walked(home.context, STRANGER, home="next-door")
    keyless = [record._replace(key=None) for record in walk.records()]
    assert home.take(walk.records() + keyless) == intake.Taken()


def test_a_rename_reaches_history_and_decisions_still_on_their_way(home):
    home.see(ADA)
    late = walked(home.context, ADA)
    home.store.people.rename(home.id, NAME, "Mina")
    home.take(late.records())
    assert [entry.decision.person for entry in home.history()] == ["Mina", "Mina"]


def test_forget_leaves_no_trace_and_the_topic_cannot_bring_it_back(home):
    theirs = home.see(ADA, owner=NAME)
    visitor = home.see(STRANGER, candidate=NAME, candidate_id=home.ada)
    mistaken = home.see(ADA, outcome="uncertain", person=None, candidate_id=home.ben)
    home.store.review.reject(mistaken.id, home.store.people.get(home.id, "Ben"))
    home.store.review.confirm(mistaken.id, home.id, NAME)
    bens, late = home.see(BEN), walked(home.context, ADA)
    traces = [NAME.encode(), home.ada.encode()]
    traces += [walk.detail.packed_strides[200:264] for walk in (theirs, mistaken)]
    assert all(trace in home.bytes_on_disk() for trace in traces)

    home.store.people.forget(home.id, NAME)
    for walk in (theirs, visitor, mistaken, bens, late):
        home.take(walk.records()[::-1])

    traces.append(late.detail.packed_strides[200:264])
    assert not any(trace in home.bytes_on_disk() for trace in traces)
    left = {entry.decision.walk_id: entry.decision.candidate for entry in home.history()}
    assert left == {visitor.id: None, bens.id: "Ben"}
    assert home.origins() == []


def test_corrections_replace_each_other_and_can_be_undone(home):
    walk, corrections = home.see(ADA), home.store.review
    corrections.confirm(walk.id, home.id, NAME)
    corrections.confirm(walk.id, home.id, NAME)
    assert home.origins() == [(home.ada, "confirmed")]
    corrections.reject(walk.id, home.store.people.get(home.id, NAME))
    assert (home.origins(), home.history()[0].walker) == ([(home.ada, "negative")], None)
    corrections.confirm(walk.id, home.id, "Ben")
    assert home.origins() == [(home.ada, "negative"), (home.ben, "confirmed")]
    corrections.undo(walk.id, home.id, home.ben)
    assert home.origins() == [(home.ada, "negative")]
    corrections.undo(walk.id, home.id)
    assert (home.origins(), home.history()[0].walker) == ([], NAME)


def test_undo_removes_the_person_whom_a_correction_created(home):
    walk = home.see(STRANGER)
    home.store.review.confirm(walk.id, home.id, "Cleo")
    assert home.store.people.find(home.id, "Cleo")
    home.store.review.undo(walk.id, home.id)
    assert home.store.people.find(home.id, "Cleo") is None


@pytest.mark.parametrize("replay", [True, False])
def test_only_a_live_walk_keeps_a_person_whose_correction_is_undone(home, replay):
    walk = home.see(STRANGER, seed=5)
    home.store.review.confirm(walk.id, home.id, "Cleo")
    assert home.see(STRANGER, seed=5, replay=replay).decision.person == "Cleo"
    home.store.review.undo(walk.id, home.id)
    assert (home.store.people.find(home.id, "Cleo") is None) == replay
    assert home.history()[0].decision.outcome == ("uncertain" if replay else "identified")


@pytest.mark.parametrize("was", [True, False])
def test_strides_that_were_learned_twice_stay_until_both_are_undone(home, was):
    walks, corrections = [home.see(STRANGER, seed=5) for _ in range(2)], home.store.review
    for walk in walks:
        if was:
            corrections.confirm(walk.id, home.id, "Cleo")
        else:
            corrections.reject(walk.id, home.store.people.get(home.id, NAME))
    for walk in walks:
        assert len(home.origins()) == 1
        corrections.undo(walk.id, home.id)
    assert (home.origins(), home.store.people.find(home.id, "Cleo")) == ([], None)


def test_nothing_is_learned_unconfirmed_or_from_a_crowded_walk(home):
    version = home.store.people.version(home.id)
    home.see(ADA)
    crowd = walked(home.context, ADA, outcome="uncertain", person=None)
    crowd.detail = dataclasses.replace(crowd.detail, crowded=True)
    home.take(crowd.records())
    (enrolment,) = home.store.mending.enrolments(home.store.people.get(home.id, NAME))
    home.store.review.credit(crowd.id, enrolment.id)
    assert home.store.history.walk(crowd.id).walker is None
    home.store.review.confirm(crowd.id, home.id, NAME)
    assert home.store.people.version(home.id) == version


def test_the_same_strides_cannot_be_both_for_and_against_a_person(home):
    first, second = home.see(ADA, seed=5), home.see(ADA, seed=5)
    home.store.review.confirm(first.id, home.id, NAME)
    with pytest.raises(GaitidError, match="very same strides"):
        home.store.review.reject(second.id, home.store.people.get(home.id, NAME))


def test_templates_stay_bounded(home, monkeypatch):
    monkeypatch.setitem(people.GALLERY_STRIDES, "confirmed", 10)
    for _ in range(4):
        home.store.review.confirm(home.see(ADA).id, home.id, NAME)
    assert len(home.origins()) == 2


def test_strides_and_history_expire_apart_and_what_was_learned_stays(home, monkeypatch):
    visitor, named = home.see(STRANGER), home.see(ADA)
    home.store.review.confirm(named.id, home.id, NAME)
    monkeypatch.setattr(review, "MAX_KEPT_WALKS", 1)
    home.store.review.expire(0)
    assert [entry.decision.walk_id for entry in home.history() if entry.has_strides] == [visitor.id]
    home.store.review.expire(time.time())
    assert [entry.has_strides for entry in home.history()] == [False, False]
    home.store.history.expire(home.id, time.time())
    assert (home.history(), home.origins()) == ([], [(home.ada, "confirmed")])


def test_no_record_stops_the_intake(home):
    decision, strides = walked(home.context, ADA).records()
    event = json.loads(decision.value)
    values = st.none() | st.booleans() | st.integers() | st.floats() | st.text()

    @given(st.dictionaries(st.sampled_from(sorted(event)), values | st.lists(values), max_size=2))
    def changed_fields(changes):
        fresh = {**event, "id": str(time.time_ns()), **changes}
        for entry in home.take([decision._replace(value=json.dumps(fresh).encode())]).entries:
            json.dumps(decision_json(entry), allow_nan=False)

    @given(st.binary(), st.integers(0, 400))
    def damaged_bytes(junk, cut):
        broken = [r._replace(value=r.value[:cut] + junk) for r in (decision, strides)]
        assert home.take(broken).unreadable == 2

    changed_fields()
    damaged_bytes()
