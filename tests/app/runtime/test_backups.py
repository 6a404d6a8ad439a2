import shutil
import sqlite3
import stat
import zipfile

import pytest

from gaitid.cli.main import main
from gaitid.config.editing import edit_config
from gaitid.context import Context
from gaitid.devices.labels import sensor_label
from gaitid.runtime.backups import back_up, restore
from gaitid.runtime.lock import server_lock
from gaitid.runtime.secret import load_token
from gaitid.server.ingest import intake
from gaitid.server.settings.broker import broker_changes
from gaitid_models.core.errors import GaitidError
from tests.app.server.house import ADA, BEN, STRANGER, config_text, enrol, walked


@pytest.fixture
def context(tmp_path):
    folder = tmp_path / "old"
    (folder / "phones").mkdir(parents=True)
    (folder / "phones" / "pixel.json").write_text("{}")
    (folder / "config.toml").write_text(config_text())
    made = Context.load(folder)
    load_token(made)
    enrol(made, "Ada", ADA)
    walks = [walked(made, ADA), walked(made, STRANGER)]
    with made.open_store() as store:
        intake.take(store, made.config, [record for walk in walks for record in walk.records()])
        store.review.confirm(walks[1].id, made.home, "Cleo")
        yield made


@pytest.fixture
def backup(context, tmp_path):
    back_up(context, tmp_path / "backup.zip")
    return tmp_path / "backup.zip"


def everything(folder):
    database = sqlite3.connect(folder / "gaitid.db")
    rows = sorted(database.iterdump())
    database.close()
    names = ("config.toml", "token", "phones/pixel.json")
    return rows, [(folder / name).read_bytes() for name in names]


def test_everything_comes_back_and_stays_private(context, tmp_path, capsys):
    file, new = tmp_path / "backup.zip", tmp_path / "new"
    assert main(["--data-dir", str(context.data_dir), "backup", str(file)]) == 0
    assert main(["--data-dir", str(new), "restore", str(file)]) == 0
    assert "Restored 2 residents and 2 walks" in capsys.readouterr().out
    assert everything(new) == everything(context.data_dir)
    assert all(stat.S_IMODE(p.stat().st_mode) & 0o077 == 0 for p in (file, new, *new.rglob("*")))


def test_nothing_is_overwritten_unasked(context, backup, tmp_path):
    with pytest.raises(GaitidError, match="--force"):
        back_up(context, backup)
    other = Context.load(tmp_path / "other")
    enrol(other, "Ben", BEN)
    (other.data_dir / "config.toml").write_text("strictness = 1")
    with pytest.raises(GaitidError, match="--force"):
        restore(other, backup)
    restore(other, backup, force=True)
    assert everything(other.data_dir) == everything(context.data_dir)
    assert (other.data_dir / "config.toml.before-restore").read_text() == "strictness = 1"


def test_a_damaged_store_can_be_replaced(backup, tmp_path):
    other = Context.load(tmp_path / "other")
    (other.make_data_dir() / "gaitid.db").write_bytes(b"not a database" * 100)
    assert restore(other, backup, force=True).people == 2


def test_a_running_server_stops_a_restore(context, backup):
    with server_lock(context.data_dir), pytest.raises(GaitidError, match="stop it"):
        restore(context, backup, force=True)


def test_a_damaged_backup_changes_nothing(context, backup):
    before, whole = everything(context.data_dir), backup.read_bytes()
    middle = len(whole) // 2
    for damaged in (b"", whole[:middle], whole[:middle] + bytes(64) + whole[middle + 64 :]):
        backup.write_bytes(damaged)
        with pytest.raises(GaitidError, match="not a whole gaitid backup"):
            restore(context, backup, force=True)
    assert everything(context.data_dir) == before


def test_members_that_no_backup_holds_are_ignored(backup, tmp_path):
    with zipfile.ZipFile(backup, "a") as archive:
        archive.writestr("../stray", "x")
        archive.writestr("run/up-1.json", "x")
    restore(Context.load(tmp_path / "new"), backup)
    assert not [*tmp_path.rglob("stray"), *tmp_path.rglob("up-1.json")]


def test_a_saved_password_and_the_metrics_labels_come_back_elsewhere(context, tmp_path):
    with broker_changes(context, {"host": "127.0.0.1", "password": "secret"}) as keys:
        edit_config(context.config_file, lambda _: {("mqtt", k): v for k, v in keys.items()})
    label = sensor_label(context.data_dir, "home", "belt")
    back_up(context, tmp_path / "backup.zip")
    shutil.rmtree(context.data_dir / "passwords")
    restore(Context.load(tmp_path / "new"), tmp_path / "backup.zip")
    assert Context.load(tmp_path / "new").config.mqtt.address().password == "secret"
    assert sensor_label(tmp_path / "new", "home", "belt") == label
    assert sensor_label(tmp_path / "other", "home", "belt") != label
