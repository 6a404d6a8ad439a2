import contextlib
import re

import pytest

from gaitid.config import Config, load_config
from gaitid.config.loader import all_keys
from gaitid.config.watching import ConfigWatch
from gaitid.context import Context
from gaitid.runtime.producers import plan_producers
from gaitid_models.core.errors import GaitidError
from gaitid_models.core.kinds import Kind
from tests.shared import ROOT

CLEAN = 'home = "flat"\nstrictness = 1\n[sensors.hall]\nkind = "floor"\nroom = "Küche"\n'


def load(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "config.toml"
    path.write_bytes(text.encode(encoding))
    return load_config(path)


def test_settings_are_read_and_the_rest_default(tmp_path):
    config = load(tmp_path, CLEAN)
    assert (config.home, config.strictness, config.server.host) == ("flat", 1.0, "127.0.0.1")
    assert (config.sensors["hall"].kind, config.sensors["hall"].room) == (Kind.FLOOR, "Küche")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8-sig"),
        (CLEAN, "utf-16"),
        (CLEAN, "cp1252"),
        (CLEAN.replace("\n", "\r\n\r\n"), "utf-8"),
        ("# My home\n" + CLEAN.replace("kind", "KIND").replace("floor", "Floor"), "utf-8"),
    ],
)
def test_another_way_of_saving_gives_the_same_config(tmp_path, text, encoding):
    assert load(tmp_path, text, encoding) == load(tmp_path, CLEAN)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("strictnes = 1", "strictnes is not a setting; did you mean strictness"),
        ("[sensors.a]\nrom = 'x'", "sensors.a.rom is not a setting; did you mean room"),
        ("[sensors.a]\nkind = 'flor'", "sensors.a.kind cannot be 'flor'; did you mean floor"),
        ("partitions = 3", r"put it under \[kafka\]"),
        ("[server]\nport = '80'", "server.port must be a whole number"),
        ("strictness = nan", "strictness must be a number"),
        ("strictness = 9", "from -3 to 3"),
        ("[server]\nupload_mb = 0", "server.upload_mb must be above 0, not 0"),
        ("[server]\nallowed_hosts = 'a'", "a list in square brackets, each text in quotes"),
        ("[mqtt]\nport = 0", "mqtt.port must be from 1 to 65,535"),
        ("[mqtt]\nusername = 12345", r"mqtt.username must be text in quotes\.$"),
        ("[sensors.a.can]\ntiles = [1]", "sensors.a.can.tiles must be a list of 2"),
        ("[sensors.a]\ndevice = 'phone'", "sensors.a.device is not a setting"),
        ("[marker_names]\na = 1", "marker_names must be a table whose values are text"),
        ("kafka = 'host:1'", "kafka must be a table"),
        ("[sensors.'a b']", "cannot be a sensor id"),
        ("[sensors.a]\nmethod = 'fda'", "sensors.a.*no acceleration method"),
        ("[sensors.a]\nmethod = 'hypersphere:sphere=2'", "sensors.a.*no option 'sphere'"),
        ("home = ", "not valid TOML.*line 1"),
    ],
)
def test_an_error_names_the_key_and_the_remedy(tmp_path, text, words):
    with pytest.raises(GaitidError, match=words):
        load(tmp_path, text + "\n")


ODD_VALUES = (
    *("''", "'~nobody-at-all/x'", '"a\\u0000b"', "'x:y=1'", "-1", "9" * 400, "9" * 5000, "1e308"),
    *("inf", "true", "[]", "[[1], 'a']", "[nan]", "{}", "{a = {b = 1}}", "1979-05-27"),
)


@pytest.mark.parametrize("value", ODD_VALUES, ids=lambda value: value[:12])
def test_no_value_of_any_key_gets_past_with_another_error(tmp_path, value):
    beside = "mqtt.host = 'h'\nsensors.ID.serial.port = 'p'\nsensors.clip.mqtt = {}"
    for key, _ in all_keys(Config):
        lines = [line for line in beside.splitlines() if key not in line]
        if key.count(".") == 3 and ".serial." not in key:
            lines = [line for line in lines if ".serial." not in line]
        with contextlib.suppress(GaitidError):
            config = load(tmp_path, "\n".join([*lines, f"{key} = {value}"]))
            assert plan_producers(Context(tmp_path, config, None, config.home))


def test_a_watch_tells_each_sound_change_once_and_outlives_the_rest(tmp_path):
    path = tmp_path / "config.toml"
    watch = ConfigWatch(path)
    assert (watch.poll(), watch.problem) == (None, None)
    for strictness in (1, 2):
        path.write_text(f"strictness = {strictness}")
        assert (watch.poll().strictness, watch.poll()) == (strictness, None)
    path.unlink()
    assert watch.poll() is None and "cannot be read" in watch.problem
    path.write_text("strictness = 9")
    assert watch.poll() is watch.poll() is None and "from -3 to 3" in watch.problem
    path.write_text("strictness = 2")
    assert (watch.poll().strictness, watch.problem) == (2, None)


def test_the_page_on_configuration_lists_every_key_under_its_table_and_no_other():
    documented, table = set(), None
    for line in (ROOT / "docs" / "configuration.md").read_text().splitlines():
        if line.startswith("#"):
            named = re.fullmatch(r"#+ `\[(.*)\]`", line)
            table = f"{named[1]}." if named else "" if line == "## Top level" else None
        elif table is not None and line.startswith("- `"):
            keys = re.sub(r"\(.*?\)", "", line).partition(":")[0]
            documented |= {table + key for key in re.findall(r"`(\w+)`", keys)}
    assert documented == {key for key, _ in all_keys(Config)}


def test_days_are_counted_in_the_named_time_zone_or_else_the_machines(monkeypatch):
    monkeypatch.setenv("TZ", "Asia/Tokyo")
    assert str(Config().zone("home")) == "Asia/Tokyo"
    assert str(Config(time_zone="Europe/Oslo").zone("home")) == "Europe/Oslo"
    for wrong in ("Oslo", "", "../passwd", "Europe"):
        with pytest.raises(GaitidError, match="not a time zone"):
            Config(time_zone=wrong)
