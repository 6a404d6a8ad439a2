import gzip
import struct
import warnings

import c3d
import numpy as np
import pytest

from gaitid_models.core.errors import GaitidError
from gaitid_models.recognition.recognizer import segment, walks_to_enrol
from gaitid_producers.files import ReadOptions, open_recordings
from gaitid_producers.simulators.markers import LAYOUT
from tests.producers.devices.markers.writers import nexus_text, positions_mm, trc_text, write_c3d
from tests.shared import shared_data

POSITIONS = positions_mm()
POSITIONS[20:25, 3] = POSITIONS[50, -1] = np.nan
TRC, NEXUS = trc_text(POSITIONS), nexus_text(POSITIONS)
ENCODINGS = [
    "DEC_INT.C3D",
    "Dec_real.c3d",
    "pc_int.c3d",
    "pc_real.c3d",
    "sgi_int.c3d",
    "sgi_real.c3d",
]


@pytest.fixture
def opened(tmp_path):
    def open_(content, **options):
        path = tmp_path / "walk"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        (recording,) = open_recordings(path, ReadOptions(**options))
        return recording

    return open_


@pytest.fixture
def c3d_bytes(tmp_path):
    def write(positions=POSITIONS, **options):
        write_c3d(tmp_path / "made.c3d", positions, **options)
        return (tmp_path / "made.c3d").read_bytes()

    return write


def assert_is_the_walk(recording, atol_m=1e-5):
    samples = recording.read()
    np.testing.assert_allclose(samples.time_s, np.arange(len(POSITIONS)) / 100, atol=1e-9)
    np.testing.assert_allclose(samples.values, POSITIONS.reshape(200, -1) / 1000, atol=atol_m)


@pytest.mark.parametrize(
    ("name", "frames", "rate_hz", "markers", "strides"),
    [
        *((name, 89, 50, 36, 1) for name in ENCODINGS),
        ("PiG_Motion-FlatFoot-Hole.c3d", 320, 100, 35, 2),
        ("PlugInC3D.c3d", 281, 60, 18, 2),
        ("Qualisys.c3d", 340, 200, 55, 1),
        ("Gait.trc", 487, 100, 33, 2),
        ("nexus_sections_walk.csv", 448, 100, 64, 3),
        ("nexus_trajectories.csv", 580, 100, 51, 0),
    ],
)
def test_files_from_real_labs(name, frames, rate_hz, markers, strides):
    (recording,) = open_recordings(shared_data("formats", "markers", name))
    samples = recording.read()
    assert (len(samples), len(recording.layout.markers)) == (frames, markers)
    np.testing.assert_allclose(np.diff(samples.time_s), 1 / rate_hz)
    assert 0.5 < np.nanmax(np.abs(samples.values)) < 6
    assert sum(map(len, walks_to_enrol(segment(recording.layout, [samples])))) == strides


@pytest.mark.parametrize("name", ENCODINGS)
def test_every_c3d_encoding_reads_as_the_c3d_package_reads_it(name):
    path = shared_data("formats", "markers", name)
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        points = np.array([frame for _, frame, _ in c3d.Reader(file).read_frames()])
    expected = np.where(points[:, :, 3:4] < 0, np.nan, points[:, :, :3]).reshape(89, -1) / 1000
    np.testing.assert_allclose(open_recordings(path)[0].read().values, expected, atol=1e-6)


@pytest.mark.parametrize("text", [TRC, NEXUS], ids=["trc", "nexus"])
@pytest.mark.parametrize(
    "save",
    [
        str,
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace(",", ";").replace("\t", ";").replace(".", ","),
        lambda text: gzip.compress(text.encode()),
    ],
    ids=["plain", "windows", "decimal comma", "gzip"],
)
def test_text_files_however_they_were_saved(opened, text, save):
    recording = opened(save(text))
    assert_is_the_walk(recording)
    assert recording.notes == []


@pytest.mark.parametrize("scale", [-1.0, 0.125])
def test_c3d_with_reals_or_integers(opened, c3d_bytes, scale):
    assert_is_the_walk(opened(c3d_bytes(scale=scale)), atol_m=0.0002)


def test_model_outputs_are_not_markers(opened, c3d_bytes):
    labels = ["LKneeAngles", "*12", "CentreOfMass", "PELO", "PELA", "PELL", "PELP"]
    markers = ("LCLA", *LAYOUT.markers[8:])
    recording = opened(c3d_bytes(labels=[*labels, *markers]))
    assert recording.layout.markers == markers
    assert "Left out 7 of" in recording.notes[0]


def test_a_c3d_parameter_without_its_description(opened, c3d_bytes):
    data = bytearray(c3d_bytes())
    link = data.index(b"LABELS", data.index(b"POINT")) + 6
    (step,) = struct.unpack_from("<h", data, link)
    length_at = link + 6 + data[link + 4] * data[link + 5]
    cut = link + step - length_at
    struct.pack_into("<h", data, link, step - cut)
    data_at = 512 * (struct.unpack_from("<H", data, 16)[0] - 1)
    data = data[:length_at] + data[length_at + cut : data_at] + bytes(cut) + data[data_at:]
    recording = opened(bytes(data))
    assert_is_the_walk(recording)
    assert recording.layout == LAYOUT


@pytest.mark.parametrize(("last", "frames"), [(65_535, 70_000), (70_000 - 65_536, 70_000)])
def test_c3d_frames_past_65535(opened, c3d_bytes, last, frames):
    data = bytearray(c3d_bytes(POSITIONS[:, :2], labels=["LASI", "LKNE"]))
    struct.pack_into("<HH", data, 6, 1, last)
    data_at = 512 * (struct.unpack_from("<H", data, 16)[0] - 1)
    body = data[data_at : data_at + 200 * 32] * (frames // 200)
    recording = opened(bytes(data[:data_at] + body + bytes(-len(body) % 512)))
    assert len(recording.read()) == frames
    assert "Read 70,000 frames" in recording.notes[0]


def test_c3d_data_after_the_last_frame_is_counted(opened, c3d_bytes):
    recording = opened(c3d_bytes() + b"\1" * 5000)
    assert_is_the_walk(recording)
    assert "left out" in recording.notes[0]


@pytest.mark.parametrize(
    ("gap", "form"), [("   ", "{}"), (" ", "{}"), ("  ", "{0[0]} {0[1]}{0[2]}{0[3]}")]
)
def test_trc_names_parted_by_spaces(opened, gap, form):
    labels = tuple(form.format(label) if len(label) == 4 else label for label in LAYOUT.markers)
    lines = TRC.split("\n")
    lines[3] = "Frame#\tTime\t" + gap.join(labels)
    recording = opened("\n".join(lines))
    assert_is_the_walk(recording)
    assert recording.layout.markers == labels


@pytest.mark.parametrize(
    ("scale", "stated", "note"),
    [
        (0.001, "m", ""),
        (0.1, "", "read in cm"),
        (0.001, "mm", "read in m,"),
        (1, "m", "read in mm"),
    ],
)
def test_the_unit_is_checked_against_the_body(opened, scale, stated, note):
    recording = opened(trc_text(POSITIONS * scale, unit=stated))
    assert_is_the_walk(recording)
    assert note in "".join(recording.notes) and bool(note) == bool(recording.notes)


def test_the_user_overrides_unit_and_rate(opened):
    samples = opened(TRC, unit="cm", rate_hz=50).read()
    assert samples.time_s[-1] == pytest.approx(3.98)
    assert samples.values[0, 2] == pytest.approx(POSITIONS[0, 0, 2] / 100)


def test_rounded_times_give_way_to_frame_numbers(opened):
    time_s = opened(trc_text(POSITIONS, rate_hz=240)).read().time_s
    np.testing.assert_allclose(np.diff(time_s), 1 / 240)


@pytest.mark.parametrize("filler", [0, 9_999_999, -99_999])
def test_a_filler_for_all_three_axes_is_a_gap(opened, filler):
    assert_is_the_walk(opened(trc_text(np.nan_to_num(POSITIONS, nan=filler))))


def test_trc_times_in_milliseconds_give_way_to_frame_numbers(opened):
    rows = [line.split("\t") for line in TRC.splitlines()]
    for row in rows[5:]:
        row[1:2] = [f"{float(cell) * 1000:.0f}" for cell in row[1:2]]
    time_s = opened("\n".join(map("\t".join, rows))).read().time_s
    np.testing.assert_allclose(np.diff(time_s), 0.01)


def test_a_trc_whose_columns_were_moved_is_refused(opened):
    lines = TRC.split("\n")
    lines[4:] = ["\t".join(reversed(line.split("\t"))) for line in lines[4:]]
    with pytest.raises(GaitidError, match="order"):
        opened("\n".join(lines))


def test_a_remark_beside_a_sections_title_does_not_hide_it(opened):
    assert_is_the_walk(opened(NEXUS.replace("Joints\n1000", "Joints,,checked\n1000,,checked")))


def test_any_section_ends_the_trajectories(opened):
    text = NEXUS[NEXUS.index("Trajectories") :].split("\n\n")[0]
    recording = opened(text + "\n\nTrajectory Count\n100\nFrame,Sub Frame,Count\n1,0,22\n2,0,22\n")
    assert_is_the_walk(recording)
    assert recording.notes == []


def test_the_older_vicon_headings(opened):
    text = NEXUS[NEXUS.index("Trajectories") :].replace("Frame,Sub", "Field #,Sub")
    assert_is_the_walk(opened(text.replace("Trajectories\n100", "TRAJECTORIES\n100.0,Hz")))


def test_the_users_own_names(opened):
    text = nexus_text(POSITIONS[:, [0, 3, 6, 7]], ["Becken", "Knie", "Ferse", "Zeh"])
    assert "marker_names" in opened(text).notes[0]
    recording = opened(text, marker_names={"becken": "LASI", "Anna:Ferse": "LHEE", "Zeh": ""})
    assert recording.layout.markers == ("Anna:LASI", "Anna:Knie", "Anna:LHEE")
    assert recording.notes == ["Left out 1 of 4 points as unlabelled or no markers."]
    assert "LKNE" not in opened(TRC, marker_names={"LTHI": "L.Knee"}).layout.markers


def test_a_file_cut_short_gives_what_it_has(opened, c3d_bytes):
    for content in (TRC.encode(), c3d_bytes()):
        recording = opened(content[: len(content) // 2])
        assert 80 < len(recording.read()) < 105
        assert "cut short" in recording.notes[0]


def test_damaged_cells_cost_only_themselves(opened):
    lines = TRC.split("\n")
    lines[10] = lines[10].rpartition("\t")[0] + "\toops"
    lines[30] = "9" + lines[30]
    recording = opened("\n".join(lines))
    samples = recording.read()
    assert len(samples) == 199 and np.isnan(samples.values[4, -3:]).all()
    assert (
        "1 row (line 11)" in recording.notes[0] and "Skipped 1 row (line 31)" in recording.notes[1]
    )


def test_unusable_files_give_one_sentence(opened, c3d_bytes):
    for content, cause in [
        ("\n".join(TRC.split("\n")[:6]), "no frames"),
        (TRC.replace("Frame#", "?"), "Frame#"),
        (NEXUS.replace("Trajectories", "Segments"), "no Trajectories"),
        (NEXUS.replace("Trajectories\n100", "Trajectories\n0"), "frame rate"),
        (c3d_bytes()[:300], "damaged"),
    ]:
        with pytest.raises(GaitidError, match=cause):
            opened(content).read()
