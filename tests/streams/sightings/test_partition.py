import time

from gaitid_models.core.state import pack
from gaitid_models.fusion.associator import HOLD_S
from gaitid_models.fusion.sighting import read_sighting
from gaitid_streams import topics
from gaitid_streams.sightings.partition import HomePartition
from gaitid_streams.sightings.reports import REPORT_FORMAT
from tests.models.fusion.walks import door, phone


class Agent:
    def __init__(self):
        self.sent = []
        self.partition = HomePartition(2, self.send)

    def send(self, topic, number, key, value):
        self.sent.append(read_sighting(value))
        assert (topic, number, key) == (topics.SIGHTINGS, 2, self.sent[-1].home.encode())

    def take(self, *records):
        for record in records:
            self.partition.handle(self.partition.next_offset, b"home", record)
        return self.sent


def record(report, age_s=0.0):
    fields = {"format": REPORT_FORMAT, "sent_at": time.time() - age_s}
    return pack(fields | {"report": report.to_state()})


def test_a_successor_sends_the_same_sightings_less_those_that_were_published():
    records = [record(door()), record(phone())]
    whole, before, after = Agent().take(*records), Agent(), Agent()
    before.take(records[0])
    after.partition.restore(1, list(before.partition.snapshot()))
    after.partition.published.add(whole[1].id)
    assert after.take(*records) == [whole[2]] and whole[2].person == "Ada"


def test_a_walk_that_is_reported_again_long_after_is_passed_over():
    seen = door()
    assert len(Agent().take(record(seen, 2 * HOLD_S), record(phone()), record(seen))) == 2


def test_homes_are_kept_apart():
    sent = Agent().take(record(door()), record(phone(home="next-door")))
    assert [len(sighting.walks) for sighting in sent] == [1, 1]


def test_junk_is_skipped_and_costs_no_held_walk():
    junk = [None, b"junk", pack([]), pack({"format": 9}), pack({"format": 1, "report": {}})]
    assert Agent().take(record(door()), *junk, record(phone()))[-1].person == "Ada"


def test_a_quiet_homes_names_leave_the_checkpoints():
    agent, now = Agent(), time.monotonic()
    agent.take(record(phone(), 2 * HOLD_S))
    agent.partition.changed = False
    agent.partition.sweep(now - 1, now)
    assert b"Ada" in b"".join(agent.partition.snapshot())
    agent.partition.sweep(now - HOLD_S, now)
    assert agent.partition.changed and b"Ada" not in b"".join(agent.partition.snapshot())


def test_a_snapshot_that_is_packed_later_holds_the_state_of_its_own_moment():
    agent = Agent()
    agent.take(record(door()))
    at_once, later = list(agent.partition.snapshot()), agent.partition.snapshot()
    agent.take(record(phone()), record(phone(residents={"a": "Eve", "b": "Ben"})))
    assert list(later) == at_once


def test_only_a_large_hold_is_checkpointed_less_often():
    interval_s = Agent().partition.checkpoint_interval_s
    assert [interval_s(10.0, size) for size in (0, 10**6, 2 * 10**7, 10**9)] == [10, 10, 40, 100]
