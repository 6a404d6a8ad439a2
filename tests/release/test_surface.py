"""Nothing that a release offered may go. Additions are welcome."""

import contextlib
import json
import re

import pytest

from gaitid import GaitidError, Home
from gaitid.cli.main import main
from tests.release import stored, surface

RELEASED = {
    release: json.loads(stored.path("surface.json", release).read_text())
    for release in stored.RELEASES
}


@pytest.fixture(scope="module")
def present(tmp_path_factory):
    return surface.describe(tmp_path_factory.mktemp("surface"))


@pytest.mark.parametrize("release", RELEASED)
@pytest.mark.parametrize("section", RELEASED[stored.FIRST])
def test_nothing_released_is_gone(present, release, section):
    assert sorted(set(RELEASED[release][section]) - set(present[section])) == []


@pytest.mark.parametrize("release", RELEASED)
@pytest.mark.parametrize("field", ["outcome", "kind"])
def test_a_field_that_consumers_branch_on_has_no_new_value(present, release, field):
    def values(sections):
        facts = sections["api"] + sections["events"]
        return {
            found.groups() for f in facts if (found := re.fullmatch(rf"(.*\.{field}) = (.*)", f))
        }

    released = values(RELEASED[release])
    places = {place for place, _ in released}
    assert released and {pair for pair in values(present) if pair[0] in places} == released


def test_the_methods_that_read_files_take_their_keywords(tmp_path):
    home = Home(tmp_path)
    reading = {"sensor": "hip", "placement": "hip", "columns": (), "unit": "g", "rate_hz": 50.0}
    assert home.identify([], **reading) == []
    with pytest.raises(GaitidError):  # For want of files, and no TypeError.
        home.enroll("Ada", [], **reading)
    with contextlib.suppress(GaitidError):
        home.replay([], **reading)


def test_produce_offers_its_devices(capsys):
    """The command checks DEVICE itself, so its parser has no choices to pin."""
    with pytest.raises(SystemExit):
        main(["produce", "--help"])
    listed = re.search(r"^  DEVICE\s(.*?)^  \S", capsys.readouterr().out, re.M | re.S)[1]
    assert set(re.findall(r"[\w-]+", listed)) >= {"serial", "phone", "can", "markers"}
