import gzip
import struct

import can
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaitid_models.core.errors import GaitidError
from gaitid_producers.devices.can.settings import CanSettings
from gaitid_producers.devices.can.tiles import Tiles
from gaitid_producers.files import ReadOptions, open_recordings
from gaitid_producers.simulators.floor import simulate_pass

WRITERS = {
    "candump": can.CanutilsLogWriter,
    "asc": can.ASCWriter,
    "blf": can.BLFWriter,
    "csv": can.CSVWriter,
}
WALK = simulate_pass(0)
DEFAULT = CanSettings()


def write_log(path, form, settings=DEFAULT, **options):
    tiles = Tiles(settings)
    with WRITERS[form](path, **options) as log:
        log(can.Message(timestamp=1.8e9, arbitration_id=0x77, is_extended_id=False, data=b"\1\2"))
        log(can.Message(timestamp=1.8e9, is_error_frame=True))
        for time_s, changed in tiles.apply(WALK):
            for tile in changed:
                log(tiles.frame(tile, 1.8e9 + time_s))
    return path


def rows(samples):
    times = np.round(samples.time_s - samples.time_s[0], 3)
    return sorted(zip(times.tolist(), samples.values.tolist(), strict=True))


def read(path, **options):
    [recording] = open_recordings(path, ReadOptions(**options))
    return recording.read(), recording


@pytest.mark.parametrize("form", WRITERS)
def test_a_log_is_known_by_its_content_and_gives_the_pass(tmp_path, form):
    samples, recording = read(write_log(tmp_path / "log.dat", form))
    assert rows(samples) == rows(WALK) == rows(recording.read())
    assert recording.layout == DEFAULT.layout
    assert recording.notes == ["Frames that are not a tile's were skipped: 2."]


@pytest.mark.parametrize("form", WRITERS)
def test_another_floor_needs_its_settings(tmp_path, form):
    settings = CanSettings(tiles=(14, 2), base_id=0x18000000, extended_ids=True, rotation_deg=180)
    path = write_log(tmp_path / "log", form, settings)
    assert rows(read(path, floor=settings)[0]) == rows(WALK)
    with pytest.raises(GaitidError, match="base_id"):
        read(path)


@pytest.mark.parametrize("form", ["candump", "asc"])
@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: gzip.compress(text.encode()),
    ],
)
def test_text_logs_survive_being_saved_again(tmp_path, form, save):
    path = write_log(tmp_path / "log", form)
    path.write_bytes(save(path.read_text()))
    assert rows(read(path)[0]) == rows(WALK)


ASC = "date Tue Mar 5 10:15:00.000 am 2024\nbase hex  timestamps absolute\n"
DIALECTS = {
    "candump -tA": ("", " (2024-03-05 10:15:{s:09.6f})  can0  {id:03X}   [8]  {data}"),
    "candump -x": ("", " ({s:.6f})  can0  RX - -  {id:03X}   [8]  {data}"),
    "ASC across zero": (ASC, "  {early_s:.6f} 1  {id:X}   Rx   d 8 {data}"),
    "ASC of BusMaster": ("base hex  no internal events logged\n", "{s:.6f} 1 {id:X} Rx d 8 {data}"),
    "ASC with names": (ASC, "{s:.6f} 1  Tile{tile:02}State  Rx d 8 {data}"),
    "ASC with other names": (ASC, "{s:.6f} 1  Mat_{tile}  Rx d 8 {data}  Length = 2 ID = {id}"),
    "PEAK 1.1": (";$FILEVERSION=1.1\n;\n", "  1)  {ms:.1f}  Rx  {id:04X}  8  {data}"),
    "PEAK 1.2": (";$FILEVERSION=1.2\n;\n", "  1)  {ms:.3f} 1  Rx  {id:04X}  8  {data}"),
    "PEAK 3.0": (
        ";$FILEVERSION=3.0\n;$COLUMNS=N,O,T,B,I,d,R,L,D\n",
        "  1  {ms:.3f} DT 1  {id:04X} Rx -  8  {data}",
    ),
    "SavvyCAN in Unix milliseconds": (
        "Time Stamp,ID,Extended,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8\n",
        "1700000{ms:06.0f},{id:08X},false,0,8,{cells}",
    ),
    "PEAK 2.1": (
        ";$FILEVERSION=2.1\n;$STARTTIME=45356.4\n;$COLUMNS=N,O,T,B,I,d,R,L,D\n",
        "  1  {ms:.3f} DT 1  {id:04X} Rx -  8  {data}",
    ),
    "SavvyCAN": (
        "Time Stamp,ID,Extended,Dir,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8\n",
        "{us},{id:08X},false,Rx,0,8,{cells},",
    ),
}


@pytest.mark.parametrize("name", DIALECTS)
def test_a_dialect_gives_every_frame_and_counts_a_damaged_line(tmp_path, name):
    header, form = DIALECTS[name]
    tiles = Tiles(DEFAULT)
    lines = [
        form.format(
            s=s,
            early_s=s - 1.5,
            ms=s * 1e3,
            us=round(s * 1e6),
            tile=tile,
            id=frame.arbitration_id,
            data=frame.data.hex(" ").upper(),
            cells=frame.data.hex(","),
        )
        for s, changed in tiles.apply(WALK)
        for tile in changed
        for frame in [tiles.frame(tile, s)]
    ]
    lines.insert(9, "1.0 1 lost Rx")
    (tmp_path / "log").write_text(header + "\n".join(lines))
    samples, recording = read(tmp_path / "log")
    assert rows(samples) == rows(WALK)
    line = 10 + header.count("\n")
    assert recording.notes == [f"Lines that are no frame were skipped: 1, from line {line}."]


def test_candumps_screen_output_with_a_damaged_line(tmp_path):
    (tmp_path / "log").write_text(
        " (1700000000.100000)  can0  10D   [8]  00 00 04 00 00 00 00 00\n"
        " (1700000000.150000)  can0  20000004   [8]  00 04 00 00 00 00 00 00   ERRORFRAME\n"
        " (17000\n"
        " (1700000000.200000)  can0  10D   [8]  00 00 00 00 00 00 00 00   '........'\n"
    )
    samples, recording = read(tmp_path / "log")
    assert rows(samples) == [(0.0, [10, 10, 1]), (0.1, [10, 10, 0])]
    assert "from line 3" in recording.notes[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("  can0  100   [8]  00 00 00 00 00 00 00 00\n", "no time"),
        ("(1.0) can0 100#0100000000000000\n(1.1) can1 100#0000000000000000\n", "one channel"),
        ("".join(f"(0.{n % 2}) can0 100#0{n % 2}00000000000000\n" for n in range(40)), "count up"),
        ("".join(f"(0.02) can0 100#0{n % 2}00000000000000\n" for n in range(40)), "intervals"),
        (
            "date Mon Jan 5 10:00:00 2026\nbase hex  timestamps relative\n"
            "no internal events logged\n"
            "0.01 1 100 Rx d 8 01 00 00 00 00 00 00 00\n",
            "relative",
        ),
    ],
)
def test_a_log_that_would_be_misread_is_refused(tmp_path, text, cause):
    (tmp_path / "log").write_text(text)
    with pytest.raises(GaitidError, match=cause):
        read(tmp_path / "log")


def test_a_blf_object_without_a_size_is_refused(tmp_path):
    data = bytearray(write_log(tmp_path / "log", "blf", compression_level=0).read_bytes())
    struct.pack_into("<I", data, data.rindex(b"LOBJ") + 8, 0)
    (tmp_path / "log").write_bytes(data)
    with pytest.raises(GaitidError, match="damaged"):
        read(tmp_path / "log")


@pytest.mark.parametrize("form", WRITERS)
@given(cut=st.floats(0.01, 1), flips=st.lists(st.tuples(st.floats(0, 0.999), st.integers(0, 255))))
def test_damage_gives_samples_or_a_clear_error(tmp_path, form, cut, flips):
    data = bytearray(write_log(tmp_path / "log", form).read_bytes())
    for share, byte in flips:
        data[int(share * len(data))] = byte
    (tmp_path / "log").write_bytes(data[: int(cut * len(data))])
    try:
        samples, _ = read(tmp_path / "log")
    except GaitidError as error:
        assert "\n" not in str(error)
    else:
        assert ((samples.values >= 0) & (samples.values < (96, 16, 2))).all()
