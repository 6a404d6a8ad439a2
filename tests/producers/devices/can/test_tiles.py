from importlib import resources

import can
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.samples import Samples
from gaitid_producers.devices.can.settings import CanSettings
from gaitid_producers.devices.can.tiles import Tiles


def frame(can_id, data=bytes(8), **flags):
    return can.Message(arbitration_id=can_id, data=data, **{"is_extended_id": False, **flags})


def decoded(settings, message):
    tiles = Tiles(settings)
    return tiles.update(tiles.tile_of(message), message.data)


def test_the_example_in_the_docs():
    message = frame(0x10D, bytes.fromhex("00000C0800000000"))
    assert decoded(CanSettings(), message) == [(10, 10, 1), (11, 10, 1), (11, 11, 1)]


def test_only_changes_come_out():
    tiles = Tiles(CanSettings())
    assert tiles.update(0, b"\x03" + bytes(7)) == [(0, 0, 1), (1, 0, 1)]
    assert tiles.update(0, b"\x03" + bytes(7)) == []
    assert tiles.update(0, b"\x06" + bytes(7)) == [(0, 0, 0), (2, 0, 1)]


@pytest.mark.parametrize(
    ("turn", "cell"), [(0, (1, 0)), (90, (7, 1)), (180, (6, 7)), (270, (0, 6))]
)
def test_a_turned_tile(turn, cell):
    message = frame(0x100, b"\x02" + bytes(7))
    assert decoded(CanSettings(rotation_deg=turn), message) == [(*cell, 1)]


def test_listed_and_extended_ids():
    settings = CanSettings(tiles=[2, 1], ids=[0x18FF0002, 7], extended_ids=True)
    assert decoded(settings, frame(7, b"\x01" + bytes(7), is_extended_id=True)) == [(8, 0, 1)]
    assert settings.layout.grid == (16, 8)


@pytest.mark.parametrize(
    "message",
    [
        frame(0x0FF),
        frame(0x118),
        frame(0x100, bytes(7)),
        frame(0x100, bytes(12), is_fd=True),
        frame(0x100, is_extended_id=True),
        frame(0x100, is_error_frame=True),
        frame(0x100, None, is_remote_frame=True, dlc=8),
    ],
)
def test_other_frames_are_no_tiles(message):
    assert Tiles(CanSettings()).tile_of(message) is None


@given(
    cells=st.sets(st.tuples(st.integers(0, 23), st.integers(0, 15)), max_size=40),
    turns=st.lists(st.sampled_from([0, 90, 180, 270]), min_size=6, max_size=6),
)
def test_sensors_survive_the_frames(cells, turns):
    settings = CanSettings(tiles=(3, 2), rotations_deg=turns)
    sender, receiver = Tiles(settings), Tiles(settings)
    pressed = [(x, y, 1) for x, y in sorted(cells)]
    found = [
        change
        for _, changed in sender.apply(Samples.of([0.0] * len(cells), pressed))
        for tile in changed
        for change in receiver.update(tile, sender.frame(tile, 0.0).data)
    ]
    assert sorted(found) == pressed


def test_the_dbc_file_describes_the_default_floor():
    cantools = pytest.importorskip("cantools")
    text = resources.files("gaitid_producers.devices.can").joinpath("floor.dbc").read_text()
    database, settings = cantools.database.load_string(text, "dbc", strict=True), CanSettings()
    assert tuple(message.frame_id for message in database.messages) == settings.tile_ids
    for tile, message in enumerate(database.messages):
        assert message.cycle_time == 1000 * settings.heartbeat_s
        data = message.encode({f"Row{row}": 1 << (7 - row) for row in range(8)})
        assert decoded(settings, frame(message.frame_id, data)) == [
            (tile % 12 * 8 + 7 - row, tile // 12 * 8 + row, 1) for row in range(8)
        ]


@pytest.mark.parametrize(
    "wrong",
    [
        {"tiles": [12]},
        {"tiles": [0, 2]},
        {"tiles": "12x2"},
        {"tiles": [500, 500]},
        {"pitch_m": 37.5},
        {"pitch_m": float("nan")},
        {"base_id": 0x7F0},
        {"ids": [1, 2]},
        {"ids": [1] * 24},
        {"rotation_deg": 45},
        {"rotations_deg": [90]},
        {"heartbeat_s": 0},
        {"bitrate": "fast"},
        {"channel": ""},
        {"options": {"bitrate": 1}},
    ],
)
def test_a_bad_setting_is_named(wrong):
    with pytest.raises(GaitidError, match=f"setting {next(iter(wrong))} "):
        CanSettings(**wrong)
