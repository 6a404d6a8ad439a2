import json

import pytest

from gaitid.cli.main import main
from gaitid.config import load_config
from gaitid_models.core.strides import pack_strides
from tests.app.people.household import walking
from tests.app.server.house import ADA, BEN, STRANGER


@pytest.fixture
def cli(home, capsys):
    def run(*words, status=0):
        assert main(["--data-dir", str(home.folder), *map(str, words)]) == status
        return capsys.readouterr()[bool(status)]

    return run


def shown(cli, name):
    return [json.loads(line) for line in cli("people", "show", name, "--json").splitlines()]


def test_removing_an_enrolment_takes_what_was_learned_since_and_leaves_no_trace(home, cli):
    earlier = home.learn_walk(home.see(BEN, ago_s=60), home.ben)
    (wrong,) = home.enrol("Ben", walking(STRANGER), "in/wrong.csv").ids
    named = home.learn_walk(home.see(STRANGER), home.ben)
    assert named.decision.person == "Ben"
    assert [one.get("source") for one in shown(cli, "Ben")] == ["enrolment", "wrong.csv", None]
    assert "no enrolment 999" in cli("people", "remove", wrong, 999, status=1)
    assert "Removed 1 enrolment of Ben" in cli("people", "remove", wrong)
    assert (home.learned(earlier), home.learned(named)) == (home.ben, None)
    assert home.see(STRANGER).decision.person is None
    assert pack_strides(walking(STRANGER)[0])[200:400] not in home.bytes_on_disk()


def test_an_enrolment_moves_to_somebody_new_with_the_walks_that_it_named(home, cli):
    walk = home.see(STRANGER)
    (wrong,) = home.enrol("Ben", walking(STRANGER)).ids
    home.store.review.credit(walk.id, wrong)
    assert "Say where to" in cli("people", "move", wrong, status=1)
    cli("people", "move", wrong, "--to", "Cleo")
    where = {one.name: one.whereabouts.state for one in home.store.presence.everybody()}
    assert (where["Ben"], where["Cleo"]) == ("unknown", "home")
    assert (home.walker(walk), home.see(STRANGER).decision.person) == ("Cleo", "Cleo")
    cli("people", "move", wrong, "--placement", "wrist")
    assert [one["placement"] for one in shown(cli, "Cleo")] == ["wrist"]


def test_moving_onto_the_same_walks_keeps_them_once(home, cli):
    home.enrol("Ada", walking(ADA))
    strides = home.gallery_strides(home.ada)
    cli("people", "move", *home.enrol("Ben", walking(ADA)).ids, "--to", "ada")
    assert (home.gallery_strides(home.ada), len(shown(cli, "Ben"))) == (strides, 1)


def test_a_placement_moves_whole(home, cli):
    walk = home.learn_walk(home.see(ADA), home.ada)
    strides = home.gallery_strides(home.ada)
    cli("people", "move-placement", "acceleration", "default", "pocket")
    assert home.store.review.kept(walk.id).placement == "pocket"
    assert home.gallery_strides(home.ada, placement="pocket") == strides
    assert home.gallery_strides(home.ada) == home.gallery_strides(home.ben) == 0
    assert "Nothing" in cli("people", "move-placement", "floor", "default", "hall", status=1)


def test_merging_joins_walks_history_and_sensors_and_drops_what_parted_them(home, cli):
    named = home.learn_walk(home.see(ADA, ago_s=9999), home.ada)
    parted = home.see(ADA)
    home.store.review.reject(parted.id, home.person("Ada"))
    home.store.review.confirm(parted.id, home.id, "Mum")
    mum = home.person("Mum")
    assert mum.guest
    strides = home.gallery_strides(home.ada) + home.gallery_strides(mum.id)
    assert "themselves" in cli("people", "merge", "Mum", "mum", status=1)
    cli("people", "merge", "Ada", "Mum")
    assert [(p.name, p.guest) for p in home.store.people.all(home.id)] == [
        ("Ben", False),
        ("Mum", False),
    ]
    assert (home.walker(named), home.walker(parted), home.learned(named)) == ("Mum", "Mum", mum.id)
    assert home.gallery_strides(mum.id) == strides
    assert home.see(ADA, "phone").decision.is_owner
    assert home.store.people.ids_in(home.id)[home.ada] == mum.id
    assert home.store.database.query("PRAGMA foreign_key_check") == []


@pytest.mark.parametrize("writable", [True, False])
def test_a_renamed_owner_still_owns(home, cli, writable):
    config = home.folder / "config.toml"
    config.chmod(0o600 if writable else 0o400)
    cli("people", "rename", "Ada", "Adele")
    cli("people", "rename", "Adele", "Del")
    decision = home.see(ADA, "phone").decision
    assert (decision.owner, decision.is_owner) == ("Del", True)
    assert load_config(config).sensors["phone"].owner == ("Del" if writable else "ada")
    assert "# In her coat." in config.read_text()


def test_guests_and_what_was_learned_are_listed_and_changed(home, cli):
    strides = home.learn_walk(home.see(ADA), home.ada).decision.strides
    cli("people", "guest", "Ben")
    _, ada, ben = cli("people").splitlines()
    assert ada.split()[-1] == str(strides) and ben.startswith("Ben (guest)")
    assert f"Unlearned {strides} strides of Ada" in cli("people", "unlearn", "Ada")
    cli("people", "resident", "Ben")
    listed = [json.loads(line) for line in cli("people", "--json").splitlines()]
    assert [(one["guest"], one["learned"]) for one in listed] == [(False, [])] * 2
