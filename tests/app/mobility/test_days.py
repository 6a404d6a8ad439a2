"""From the records of the topics to each person's days and notices, on a real store."""

import csv
import dataclasses
import datetime
import json
import time

import pytest

import gaitid
from gaitid.cli.main import main
from gaitid.config import parse_config
from gaitid.context import Context
from gaitid.mobility import summing
from gaitid.mobility.noticing import notice
from gaitid.mobility.reading import days_of, today_in
from gaitid.server.ingest import intake
from gaitid.server.ingest.expiry import expire
from tests.app.mobility.walking import PHONE, bout, coverage, record
from tests.app.server.house import ADA, BEN, config_text, crossed, enrol, sighted, walked

HOUR_S = 3600


class WalkingHome:
    """Ada owns the phone. Times are given as days ago and the hour, in the home's zone."""

    def __init__(self, folder):
        self.text = config_text('time_zone = "Pacific/Chatham"') + PHONE
        (folder / "config.toml").write_text(self.text)
        self.context = Context.load(folder)
        self.id, self.config = self.context.home, self.context.config
        self.ada, self.ben = enrol(self.context, "Ada", ADA), enrol(self.context, "Ben", BEN)
        self.store, self.zone = self.context.open_store(), self.config.zone(self.id)

    def date(self, ago):
        return summing.date_at(time.time(), self.zone) - datetime.timedelta(ago)

    def at(self, ago, hour):
        midnight = datetime.datetime.combine(self.date(ago), datetime.time(), self.zone)
        return (midnight + datetime.timedelta(hours=hour)).timestamp()

    def take(self, *events):
        assert not intake.take(self.store, self.config, list(map(record, events))).faults

    def steps(self, ago, hour, sensor="phone", **figures):
        self.take(made := bout(self.id, sensor, self.at(ago, hour), **figures))
        return made

    def walk(self, person, /, ago, hour, sensor="phone", **changes):
        ago_s = time.time() - self.at(ago, hour)
        if sensor == "door":
            made = crossed(self.context, person, "forward", ago_s=ago_s, **changes)
        else:
            made = walked(self.context, person, sensor, ago_s=ago_s, **changes)
        intake.take(self.store, self.config, made.records())
        return made

    def person(self, name):
        return self.store.people.get(self.id, name)

    def day(self, name, ago):
        return days_of(self.store, self.config, self.person(name), self.date(ago))[0]

    def rows(self, table):
        return self.store.database.query(f"SELECT count(*) FROM {table}")[0][0]

    def weeks(self, cadences):
        """A morning for each cadence, up to the day before yesterday."""
        for ago, cadence in enumerate(reversed(cadences), 2):
            self.take(*coverage(self.id, "phone", self.at(ago, 6), self.at(ago, 8)))
            self.steps(ago, 7, steps=60, cadence=cadence)
        summing.refresh(self.store, self.config, self.id)

    def notices(self, hour, at_home=()):
        """After a round of yesterday's."""
        summing.refresh(self.store, self.config, self.id)
        notice(self.store, self.config, self.id, at_home, self.at(1, hour))
        return self.store.mobility.notices.of(self.ada)


@pytest.fixture
def home(tmp_path):
    made = WalkingHome(tmp_path)
    yield made
    made.store.close()


@pytest.fixture
def cli(home, capsys):
    def run(*words):
        status = main(["--data-dir", str(home.context.data_dir), "mobility", *words])
        return status, *capsys.readouterr()

    return run


def test_days_go_by_the_homes_zone_and_tell_rest_from_a_gap(home):
    home.steps(4, 23.9)
    home.steps(3, 0.1, steps=30)
    home.take(*coverage(home.id, "phone", home.at(1, 8), home.at(1, 9)))
    days = days_of(home.store, home.config, home.person("Ada"))
    assert [day.steps for day in days] == [16, 30, None, 0, None]
    assert (days[3].covered_s, home.day("Ben", 1).steps) == (HOUR_S, None)
    today = today_in(home.store, home.config, home.id)[home.ada]
    assert (today.steps, today.last_walk_at) == (None, home.at(3, 0.1))
    assert today.began_at == home.at(0, 0)


def test_a_redelivered_bout_counts_once_and_a_replay_only_where_replays_count(home):
    home.take(home.steps(1, 9))
    replayed = home.steps(1, 10, replay=True)
    assert home.day("Ada", 1).steps == 16
    home.config = parse_config(f"{home.text}[presence]\nreplays = true", "config.toml")
    home.take(replayed)
    assert home.day("Ada", 1).steps == 32


def test_a_correction_and_its_undo_move_the_steps(home):
    def figures():
        ada, ben = home.day("Ada", 1), home.day("Ben", 1)
        return ada.steps, ada.unattributed_steps, ben.steps

    home.take(*coverage(home.id, "phone", home.at(1, 9), home.at(1, 9.2)))
    home.steps(1, 9)
    assert figures() == (16, 0, None) and home.day("Ada", 1).assumed_steps == 16
    walk = home.walk(ADA, 1, 9)
    assert figures() == (16, 0, None) and home.day("Ada", 1).assumed_steps == 0
    home.store.review.reject(walk.id, home.person("Ada"))
    assert figures() == (0, 16, None)
    home.store.review.confirm(walk.id, home.id, "Ben")
    assert figures() == (0, 0, 16)
    home.store.review.undo(walk.id, home.id)
    assert figures() == (16, 0, None)


def test_a_floor_gives_its_speed_to_the_walk_that_it_was_joined_with(home):
    home.steps(1, 9, steps=40)
    home.steps(1, 9, "door", steps=6, speed=1.25)
    worn, floor = (
        home.walk(ADA, 1, 9),
        home.walk(ADA, 1, 9, "door", outcome="uncertain", person=None),
    )
    assert home.day("Ada", 1).speed_mps is None
    intake.take(home.store, home.config, [sighted(floor, worn, person=home.ada)])
    assert (home.day("Ada", 1).steps, home.day("Ada", 1).speed_mps) == (40, 1.25)


def test_days_outlive_the_walks_and_add_up_in_a_merge(home):
    for ago in (1, 5):
        home.steps(ago, 9, steps=30, cadence=100)
        home.steps(ago, 12, "study", steps=10, cadence=120)
        home.walk(BEN, ago, 12, "study")
    home.config = parse_config(f"{home.text}[retention]\nhistory_days = 3", "config.toml")
    summing.refresh(home.store, home.context.config, home.id)
    expire(home.config, home.store)
    summing.expire(home.store, home.config, home.id)
    assert (home.rows("bouts"), home.day("Ben", 5).steps) == (2, 10)
    home.store.mending.merge(home.person("Ben"), home.person("Ada"))
    assert [home.day("Ada", ago).steps for ago in (1, 5)] == [40, 40]
    assert home.day("Ada", 5).cadence_spm == 105


def test_forgetting_takes_the_figures_and_a_redelivery_does_not_bring_them_back(home):
    home.weeks([110] * 20 + [95] * 4)
    assert home.notices(10)
    hers = home.steps(1, 9)
    home.steps(1, 12, "study")
    home.walk(BEN, 1, 12, "study")
    home.store.people.forget(home.id, "Ada")
    home.take(hers)
    assert home.day("Ben", 1).steps == 16
    assert [home.rows(name) for name in ("bouts", "mobility_days", "mobility_notices")] == [1, 1, 0]


def test_switching_off_erases_and_keeps_nothing_until_it_is_switched_on(home, cli):
    home.steps(2, 9)
    assert home.day("Ada", 2).steps == 16 and cli("--person", "ada", "--off")[0] == 0
    home.steps(1, 9)
    assert list(today_in(home.store, home.config, home.id)) == [home.ben]
    home.day("Ben", 1)
    assert (home.rows("bouts"), home.rows("mobility_days")) == (0, 0)
    status, _, errors = cli("--person", "Ada")
    assert status == 1 and "switched off" in errors
    cli("--person", "Ada", "--on")
    home.steps(1, 10, steps=20)
    assert [home.day("Ada", ago).steps for ago in (2, 1)] == [None, 20]


def test_a_change_is_told_once_and_not_at_night(home):
    home.weeks([110] * 20 + [95] * 4)
    assert home.notices(3) == []
    (told,) = home.notices(9.5)
    assert (told.what, told.direction, told.since) == ("cadence", "lower", str(home.date(5)))
    assert "95 steps a minute, where 107 to 113 is usual" in told.text
    home.steps(6, 8, steps=200, cadence=95)  # A late bout moves the change's first day.
    assert home.notices(15) == [told]


def test_no_walk_by_the_usual_hour_is_told_only_of_somebody_home_whose_sensor_works(home):
    home.weeks([110] * 15)
    assert home.notices(9, [home.ada]) == []
    home.take(*coverage(home.id, "phone", home.at(1, 6), home.at(1, 9)))
    home.steps(1, 2)
    assert home.notices(8.25, [home.ada]) == home.notices(9) == []
    (told,) = home.notices(9, [home.ada, home.ben])
    assert told.what == "no_walk" and home.notices(9.1, [home.ada]) == [told]


def test_somebody_who_has_walked_is_not_missed(home):
    home.weeks([110] * 15)
    home.take(*coverage(home.id, "phone", home.at(1, 6), home.at(1, 9)))
    home.steps(1, 8)
    home.walk(ADA, 1, 8, outcome="unknown", person=None)
    assert home.notices(9, [home.ada]) == [] and home.day("Ada", 1).steps == 0


def test_the_command_line_csv_and_python_give_the_same_days(home, cli):
    home.steps(2, 9)
    days = gaitid.Home(home.context.data_dir).mobility_days("Ada")
    assert [day.steps for day in days] == [16, None, None]
    lines = cli("--person", "Ada", "--json")[1].splitlines()
    assert list(map(json.loads, lines)) == [{"person": "Ada"} | day.to_dict() for day in days]
    rows = list(csv.DictReader(cli("--person", "Ada", "--csv")[1].splitlines()))
    assert [row["steps"] for row in rows] == ["16", "", ""]
    assert list(rows[0]) == [field.name for field in dataclasses.fields(gaitid.MobilityDay)]
    assert rows[0]["last_walk_at"].startswith(f"{home.date(2)}T09:00:00+1")
    assert str(home.date(2)) in cli("--person", "Ada", "--until", str(home.date(2)))[1]


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ((), "either"),
        (("a.csv", "--person", "Ada"), "either"),
        (("a.csv", "--off"), "need --person"),
        (("--person", "Eve"), "Eve"),
        (("--person", "Ada", "--since", "9999-01-01"), "first day"),
        (("--person", "Ada", "--since", "0001-01-01"), "first day"),
        (("missing.csv",), "missing.csv"),
    ],
)
def test_a_wrong_command_gets_one_sentence(cli, words, said):
    status, out, errors = cli(*words)
    assert (status, out, errors.count("\n")) == (1, "", 1) and said in errors
