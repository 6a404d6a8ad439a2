"""Corrections that cover an episode."""

import dataclasses

import pytest

from gaitid.people import correcting
from gaitid.store.people import GALLERY_STRIDES
from gaitid_models.core.errors import GaitidError
from tests.app.server.house import ADA, STRANGER, in_a_row, walked


def carried(home, person, count, /, ago_s=0.0, **changes):
    """Walks in a row on Ada's phone, each with strides of its own."""
    walks = in_a_row(walked(home.context, person, "phone", ago_s, **changes), count)
    for walk in walks:
        strides = walked(home.context, person).detail.packed_strides
        walk.detail = dataclasses.replace(walk.detail, packed_strides=strides)
    return walks


def episode(home, walk):
    return home.store.episodes.holding(home.id, walk.id)


def everything(home):
    tables = ("people", "walks", "learned", "unlearned", "corrections", "decisions")
    return {table: sorted(home.store.database.query(f"SELECT * FROM {table}")) for table in tables}


def test_not_this_person_covers_every_walk_and_undo_restores_what_was_unlearned(home):
    own = [home.take(walk) for walk in carried(home, ADA, 2, ago_s=2000)]
    wrong = [home.take(walk) for walk in carried(home, ADA, 9)]
    for walk in (own[0], wrong[0], home.cross(ADA, 1)):
        home.learn_walk(walk, home.ada)
    home.store.database.query("UPDATE learned SET unverified = 1 WHERE walk_id = ?", wrong[0].id)
    before, version = everything(home), home.version

    correcting.reject(home.store, episode(home, wrong[4]), home.person("Ada"))
    assert [home.walker(walk) for walk in own + wrong] == ["Ada"] * 2 + [None] * 9
    after = everything(home)
    assert (len(before["learned"]), len(after["learned"])) == (3, 1)
    negatives = sum(row[6] for row in after["walks"] if row[4] == "negative")
    assert 0 < negatives <= GALLERY_STRIDES["negative"]

    correcting.undo(home.store, home.id, episode(home, wrong[0]))
    assert everything(home) == before and home.version > version


def test_what_was_unlearned_on_purpose_is_not_restored(home):
    walk = home.learn_walk(home.see(ADA), home.ada)
    correcting.reject(home.store, episode(home, walk), home.person("Ada"))
    home.store.learned.remove(home.person("Ada"))
    correcting.undo(home.store, home.id, episode(home, walk))
    assert home.learned(walk) is None


def test_naming_a_guest_covers_their_walks_also_those_still_to_come(home):
    unknown = {"outcome": "unknown", "person": None}
    *walks, later = carried(home, STRANGER, 5, **unknown)
    for walk in walks:
        home.take(walk)
    before = everything(home)
    correcting.confirm(home.store, home.id, episode(home, walks[0]), "Cleo")
    assert home.person("Cleo").guest
    assert {home.walker(walk) for walk in (*walks, home.take(later))} == {"Cleo"}
    assert home.walker(home.see(ADA, "phone", session="hers")) == "Ada"
    correcting.undo(home.store, home.id, episode(home, later), home.person("Cleo").id)
    assert [everything(home)[t] == before[t] for t in ("people", "walks", "corrections")] == [1] * 3


def test_without_strides_somebody_known_can_be_named_but_nobody_new(home):
    walk = home.see(STRANGER)
    home.store.database.query("DELETE FROM details")
    with pytest.raises(GaitidError, match="Somebody new cannot be learned"):
        correcting.confirm(home.store, home.id, episode(home, walk), "Cleo")
    correcting.confirm(home.store, home.id, episode(home, walk), "Ben")
    assert home.walker(walk) == "Ben"
