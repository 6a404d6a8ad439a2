"""Markers in the tables of Motive, Qualisys and OpenSim, and in flat ones."""

import numpy as np
import pytest

from gaitid_producers.files import ReadOptions, open_recordings
from gaitid_producers.simulators.markers import LAYOUT
from tests.producers.devices.markers.writers import positions_mm
from tests.producers.files.made import lines, refusal, table, write

NAMES = LAYOUT.markers
MM = positions_mm(seconds=1)
MM[20:25, 3] = MM[50, -1] = np.nan
MM = MM.reshape(100, -1)
FRAME = np.arange(100)
TIME_S = FRAME / 100


def each(form, sep=",", names=NAMES):
    return sep.join(form.format(n=name, a=a, A=a.upper()) for name in names for a in "xyz")


def motive(kind):
    """Beside a rigid body, and with a column of time codes."""
    head = [
        "Format Version,1.24,Take Notes,,Capture Frame Rate,200.0,Export Frame Rate,100.0,"
        "Length Units,Centimeters\n",
        ",Type,," + "Rigid Body," * 7 + each(kind),
        ",Name,," + "Box," * 7 + each("Anna:{n}"),
        ",ID,," + "1," * 7 + each("2"),
        ",,," + "Rotation," * 4 + "Position," * 3 + each("Position"),
        "Frame,Time (Seconds),TimeCode,X,Y,Z,W,X,Y,Z," + each("{A}"),
    ]
    rows = table("\n".join(head), FRAME, TIME_S, "15:26:46:12.02,0,0,0,1,5,6,7", MM / 10)
    return rows.replace("nan", "")


QTM = (
    "NO_OF_FRAMES\t100\nNO_OF_MARKERS\t14\nFREQUENCY\t100\nANALOG_FREQUENCY\t1000\n"
    "TIME_STAMP\t2024-03-05, 10:15:00\t1000.0\nDATA_INCLUDED\t3D\nEVENT\tstart\t3\t0.02\n"
    "MARKER_NAMES\t" + "\t".join(NAMES) + "\nTRAJECTORY_TYPES" + "\tMeasured" * len(NAMES)
)
TYPED = [part for at in range(0, MM.shape[1], 3) for part in (MM[:, at : at + 3], "Measured")]
STO = "Marker locations\nversion=1\ninDegrees=no\nendheader\ntime\t"
VECTORS = [lines(MM[:, at : at + 3] / 1000) for at in range(0, MM.shape[1], 3)]
TABLES = {
    "flat in metres": table("Time," + each("{n}_{a}"), TIME_S, MM / 1000),
    "flat with units": table("time_ms;" + each("{n} {A} (mm)", ";"), FRAME * 10, MM, sep=";"),
    "flat with the axis first": table("Rate: 100 Hz\nframe," + each("{a}_{n}"), FRAME + 1, MM),
    "flat under a row of names": table(
        "," + ",,,".join(NAMES) + "\nTime," + each("{A}"), TIME_S, MM
    ),
    "flat under several rows, as of Visual3D": table(
        "".join(f",{each(form)}\n" for form in ("walk.c3d", "{n}", "TARGET", "ORIGINAL"))
        + "Time,"
        + each("{A}"),
        TIME_S,
        MM,
    ),
    "flat beside velocities": table(
        "t," + each("{n}_pos_{a}") + "," + each("{n}_vel_{a}"), TIME_S, MM / 1000, MM[::-1]
    ),
    "a row for each marker": "time,marker,x,y,z\n"
    + "".join(
        f"{t},{name},{x},{y},{z}\n"
        for t, row in zip(TIME_S, MM.reshape(100, -1, 3), strict=True)
        for name, (x, y, z) in zip(NAMES, row, strict=True)
        if not np.isnan(x)
    ),
    "Motive": motive("Marker"),
    "Motive's solved markers": motive("Bone Marker"),
    "Qualisys": table(QTM + "\nFrame\tTime\t" + each("{n} {A}", "\t"), FRAME, TIME_S, MM, sep="\t"),
    "Qualisys without headings": table(QTM, FRAME, TIME_S, np.nan_to_num(MM), sep="\t"),
    "Qualisys without times": table(QTM, MM, sep="\t").replace("nan", "NULL"),
    "Qualisys with types": table(QTM, FRAME, TIME_S, *TYPED, sep="\t"),
    "Qualisys with frames alone": table(QTM, FRAME, MM, sep="\t"),
    "Qualisys with time codes": table(QTM, FRAME, TIME_S, "10:00:00:01", MM, sep="\t"),
    "Qualisys with residuals": table(QTM, FRAME, TIME_S, *TYPED, sep="\t").replace("Measured", "1"),
    "Motive without its settings": motive("Marker").partition("\n")[2],
    "Motive beside a prop's marker": motive("Bone Marker").replace("Rigid Body", "Marker"),
    "OpenSim's flattened vectors": table(
        STO + "\t".join(f"{name}_{n}" for name in NAMES for n in "123"), TIME_S, MM / 1000, sep="\t"
    ),
    "OpenSim's outputs": table(
        "DataType=Vec3\n" + STO + "\t".join(f"/markerset/{name}|location" for name in NAMES),
        TIME_S,
        *([f"~[{cell}]" for cell in column] for column in VECTORS),
        sep="\t",
    ),
    "OpenSim": table(STO + each("{n}_t{a}", "\t"), TIME_S, MM / 1000, sep="\t"),
    "OpenSim's vectors": table(
        "DataType=Vec3\n" + STO + "\t".join(NAMES), TIME_S, *VECTORS, sep="\t"
    ),
}


@pytest.mark.parametrize("name", TABLES)
def test_a_table_gives_the_markers_in_metres(tmp_path, name):
    (recording,) = open_recordings(write(tmp_path, TABLES[name]))
    samples = recording.read()
    assert tuple(label.removeprefix("Anna:") for label in recording.layout.markers) == NAMES
    np.testing.assert_allclose(samples.time_s - samples.time_s[0], TIME_S, atol=1e-9)
    np.testing.assert_allclose(samples.values, MM / 1000, atol=1e-5)


def test_points_of_unknown_names_are_known_by_keeping_their_distances(tmp_path):
    header = "time," + each("{n}_{a}", names=[f"Punkt{name[::-1]}" for name in NAMES])
    (recording,) = open_recordings(write(tmp_path, table(header, TIME_S, MM / 1000)))
    assert "marker_names" in " ".join(recording.notes)


@pytest.mark.parametrize("name", ["Motive", "Qualisys"])
def test_a_file_that_is_cut_short_says_so(tmp_path, name):
    content = TABLES[name].replace("Take Notes,", "Total Exported Frames,100")
    (recording,) = open_recordings(write(tmp_path, content.rsplit("\n", 11)[0]))
    assert len(recording.read().time_s) == 90 and "90 of its 100" in " ".join(recording.notes)


def test_frames_without_times_need_a_rate(tmp_path):
    path = write(tmp_path, table("frame," + each("{n}_{a}"), FRAME, MM))
    assert "--rate" in refusal(path)
    (recording,) = open_recordings(path, ReadOptions(rate_hz=100))
    np.testing.assert_allclose(recording.read().time_s, TIME_S)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (
            table(STO + "pelvis_tx\tpelvis_ty\tpelvis_tz", TIME_S, MM[:, :3] / 1000, sep="\t"),
            "joint angles",
        ),
        (TABLES["Qualisys"].replace("\t3D", "\t6D"), "3D data"),
        (motive("Marker").replace("Position", "Rotation"), "no markers"),
        (motive("Bone").replace("Take Notes,", "Coordinate Space,Local"), "global"),
        (table("", TIME_S, MM / 1000), "positions"),
    ],
    ids=["OpenSim's angles", "rigid bodies", "rotations", "local bones", "no names"],
)
def test_a_table_without_named_markers_says_so(tmp_path, content, cause):
    assert cause in refusal(write(tmp_path, content))
