import copy
import dataclasses
import io
import json

from gaitid import Home
from gaitid.cli.main import main
from gaitid.context import Context
from gaitid.people import naming
from gaitid.people.forgetting import erasure_of, forget
from gaitid.recordings.decision_log import without_the_forgotten
from tests.app.people.household import walking
from tests.app.server.house import ADA, BEN, OTHER_STRANGER, STRANGER, in_a_row, walked

NAME = "Wilhelmina"


def test_forgetting_a_newcomer_erases_their_earlier_walks_and_nobody_elses(home, capsys):
    theirs, other, steps = home.see(STRANGER), home.see(OTHER_STRANGER), home.cross(STRANGER, 1)
    home.enrol("Cleo", walking(STRANGER))
    named = home.see(STRANGER)
    assert main(["--data-dir", str(home.folder), "forget", "Cleo", "--dry-run", "--json"]) == 0
    foretold = json.loads(capsys.readouterr().out)
    assert (foretold["named_walks"], foretold["unnamed_walks"]) == (1, 1)
    assert home.walker(named) == "Cleo"
    Home(home.folder).forget("Cleo")
    assert [home.walker(walk) for walk in (theirs, named)] == ["erased"] * 2
    assert [bool(home.store.review.kept(w.id)) for w in (theirs, other, steps)] == [0, 1, 1]


def test_on_a_terminal_it_asks_before_it_erases_walks_without_a_name(home, capsys, monkeypatch):
    walk = home.see(STRANGER, "phone")
    for answer, status, walker in (("\n", 1, None), ("y\n", 0, "erased")):
        monkeypatch.setattr("sys.stdin", io.StringIO(answer))
        monkeypatch.setattr("sys.stdin.isatty", lambda: True)
        assert main(["--data-dir", str(home.folder), "forget", "Ada"]) == status
        assert "1 walk without a name" in capsys.readouterr().err
        assert home.walker(walk) == walker


def test_an_owner_goes_with_every_name_their_sensors_walks_and_what_was_learned(home):
    learned, unnamed = home.learn_walk(home.cross(ADA, 1), home.ada), home.see(STRANGER, "phone")
    bens = home.see(BEN, "phone")
    for name in (NAME, "Mina"):
        person = naming.rename(home.store, home.context, home.store.people.all(home.id)[0], name)
    assert (
        "no longer be the owner of phone"
        in erasure_of(home.store, home.context, person).sentences()[-1]
    )
    assert forget(home.store, home.context, person)[1] == []
    assert [home.walker(walk) for walk in (learned, unnamed, bens)] == ["erased", "erased", "Ben"]
    left = home.bytes_on_disk()
    assert learned.detail.packed_strides[50:150] not in left
    assert NAME.lower().encode() not in left.lower() and b"Mina" not in left


def test_a_config_that_still_names_them_is_pointed_out(home):
    (home.folder / "config.toml").chmod(0o400)
    (note,) = forget(home.store, home.context, home.person("Ada"))[1]
    assert "read-only" in note


def test_the_topics_decisions_name_nobody_forgotten(home, tmp_path_factory):
    walks = [home.see(ADA, "phone", source="Ada.csv"), home.see(BEN, "phone")]
    decisions = [walk.decision for walk in walks]
    assert without_the_forgotten(home.context, copy.deepcopy(decisions)) == decisions
    forget(home.store, home.context, home.person("Ada"))
    elsewhere = Context.load(tmp_path_factory.mktemp("other"), home=home.id)
    assert without_the_forgotten(elsewhere, copy.deepcopy(decisions)) == decisions
    hers, his = without_the_forgotten(home.context, decisions)
    assert (hers.outcome, hers.candidate_id, hers.score) == ("uncertain", None, None)
    assert (his.person, his.owner, his.is_owner) == ("Ben", None, None)
    assert {hers.person, hers.candidate, hers.owner, hers.source} == {None}


def test_another_residents_walks_stay_though_they_came_nearest_to_the_forgotten(home):
    nearest_ben = {"outcome": "uncertain", "person": None, "candidate_id": home.ben}
    on_her_phone = home.see(BEN, "phone", 5000, **nearest_ben)
    named, odd = in_a_row(walked(home.context, ADA, "study", 2000), 2)
    odd.decision = dataclasses.replace(odd.decision, **nearest_ben)
    kept = [on_her_phone, home.take(named), home.take(odd)]
    anybodys, late = home.see(BEN, **nearest_ben), walked(home.context, BEN, owner="Ada")
    late.decision = dataclasses.replace(late.decision, **nearest_ben)
    forget(home.store, home.context, home.person("Ben"))
    assert [home.walker(walk) for walk in (*kept, home.take(late))] == [None, "Ada", None, None]
    assert home.walker(anybodys) == "erased" and home.ben.encode() not in home.bytes_on_disk()
