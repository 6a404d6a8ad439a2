"""Walks that were learned on a wearable's own word, and enrolments unlike those fitted on."""

import pytest

from gaitid_models.core.strides import Stride
from tests.app.people.household import walking
from tests.app.server.house import ADA, STRANGER


@pytest.mark.parametrize(("walker", "counts"), [(ADA, True), (STRANGER, False)])
def test_an_unverified_walk_stays_stored_and_counts_if_the_enrolment_vouches(home, walker, counts):
    before, walk = home.gallery_strides(home.ada), home.see(walker)
    home.note(walk, home.ada)
    assert home.learn() and home.gallery_strides(home.ada) > before
    with home.store.database.transaction():
        home.store.database.query("UPDATE learned SET unverified = 1")
    assert home.learned(walk) == home.ada
    assert home.gallery_strides(home.ada) == before + counts * walk.decision.strides


def test_the_verdict_says_when_an_enrolment_is_unlike_those_fitted_on(home):
    def louder(stride):
        acc = stride.data["acc_mps2"]
        return Stride(stride.start_s, stride.end_s, {"acc_mps2": 5 * acc - 4 * acc.mean(axis=0)})

    assert home.enrol("Cy", walking(11)).warnings == ()
    (warning,) = home.enrol("Di", [list(map(louder, walk)) for walk in walking(12)]).warnings
    assert "never more than 89% sure" in warning
