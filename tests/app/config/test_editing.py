import re
import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaitid.config import load_config
from gaitid.config.editing import edit_config, replace_owner
from gaitid.config.toml_text import with_value
from gaitid_models.core.errors import GaitidError

STYLES = '''\
# Our flat.

# About the server.
[server]
notice = """
[not.a.table]
"""

# About a.
[sensors.a]
owner = "Ada"  # She has it on.
serial.port = "p"

# About the broker.
[mqtt]
host = "h"

[sensors]
b = { owner = "ada", phone = {} }
"c.d".owner = "Ben"

# About e.
[sensors.e.can]
tiles = [
  2,
  1,
]
# The end.'''
KEYS = [("strictness",), ("mqtt", "host"), ("phones", "port"), ("server", "port")] + [
    ("sensors", sensor, *key)
    for sensor in ("a", "b", "c.d", "e", "new")
    for key in (("owner",), ("room",), ("serial", "port"), ("phone", "platform"), ("can", "tiles"))
]
VALUES = st.one_of(
    st.none(), st.text(max_size=5), st.integers(0, 9), st.just([1, 2]), st.just(True)
)
CHANGES = st.tuples(st.sampled_from(KEYS), VALUES) | st.tuples(
    st.sampled_from([key[:-1] for key in KEYS[1:]]), st.sampled_from([None, {}])
)


def leaves(table, path=()):
    if not isinstance(table, dict):
        return {path: table}
    return {k: v for key, inner in table.items() for k, v in leaves(inner, (*path, key)).items()}


@given(st.sampled_from([STYLES, "", "# Only words.\n"]), st.lists(CHANGES, max_size=12))
def test_any_changes_do_what_they_say_and_keep_every_comment(text, changes):
    comments, expected = re.findall(r"^#.*", text, re.M), leaves(tomllib.loads(text))
    for path, value in changes:
        text = with_value(text, path, value)
        if value is None:
            expected = {key: old for key, old in expected.items() if key[: len(path)] != path}
        elif value != {}:
            expected[path] = value
        assert leaves(tomllib.loads(text)) == expected
    assert re.findall(r"^#.*", text, re.M) == comments


def test_a_comment_stays_with_what_it_is_about():
    text = with_value(with_value(STYLES, ("strictness",), 1), ("sensors", "a", "room"), "Hall")
    assert "strictness = 1\n\n# About the server.\n[server]" in text
    assert 'room = "Hall"\n\n# About the broker.\n[mqtt]' in text


def test_an_owner_follows_a_rename_and_goes_with_the_person(tmp_path):
    path = tmp_path / "config.toml"
    path.write_text(STYLES)
    assert replace_owner(path, "home", "ADA", "Adele") is None
    assert 'owner = "Adele"  # She has it on.' in path.read_text()
    assert [s.owner for s in load_config(path).sensors.values()] == ["Adele", "Adele", "Ben", None]
    replace_owner(path, "another-home", "Adele", None)
    assert "Adele" in path.read_text()
    replace_owner(path, "home", "Adele", None)
    assert "Adele" not in path.read_text() and load_config(path).sensors["b"].device == "phone"


def test_the_file_keeps_its_spelling_line_ends_mode_and_link(tmp_path):
    real, link = tmp_path / "real.toml", tmp_path / "config.toml"
    real.write_bytes(b'[Sensors.A]\r\nForward-To = "x"\r\n')
    real.chmod(0o640)
    link.symlink_to(real)
    edit_config(link, lambda _: {("sensors", "A", "forward_to"): "y", ("sensors", "a"): {}})
    assert real.read_bytes() == b'[Sensors.A]\r\nForward-To = "y"\r\n\r\n[Sensors.a]\r\n'
    assert link.is_symlink() and real.stat().st_mode & 0o777 == 0o640


def test_a_wrong_value_or_a_read_only_file_changes_nothing(tmp_path):
    path = tmp_path / "config.toml"
    path.write_text(STYLES)
    with pytest.raises(GaitidError, match="from -3 to 3"):
        edit_config(path, lambda _: {("mqtt", "port"): 1, ("strictness",): 9})
    path.chmod(0o444)
    assert "read-only" in replace_owner(path, "home", "Ada", "Adele")
    assert replace_owner(path, "home", "Nobody", "Adele") is None
    assert path.read_text() == STYLES


@pytest.mark.parametrize(
    ("text", "path", "left"),
    [
        ('[sensors]\nhip.owner = "Ada"\n', ("owner",), {}),
        ('sensors.hip.owner = "Ada"\nstrictness = 1\n', ("owner",), {}),
        ('sensors = { hip.owner = "Ada" }\n', ("owner",), {}),
        ('[sensors.hip]\nphone.platform = "ios"\n', ("phone", "platform"), {"phone": {}}),
        ("[sensors.hip.phone]\n", ("phone",), {}),
    ],
)
def test_a_sensor_and_its_device_outlive_their_last_key(text, path, left):
    changed = with_value(text, ("sensors", "hip", *path), None)
    assert tomllib.loads(changed)["sensors"] == {"hip": left}
