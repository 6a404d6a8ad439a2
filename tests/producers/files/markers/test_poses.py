"""Body trackers' tables, as people's scripts write them."""

import json

import numpy as np
import pytest

from gaitid_models.core.kinds import Kind
from gaitid_models.markers.names import walker_columns
from gaitid_producers.files import ReadOptions, open_recordings
from tests.producers.devices.markers.test_pictures import (
    CAMERA,
    FRACTIONS,
    FROM_HIPS,
    JOINTS,
    MIDDLE,
    PIXELS,
)
from tests.producers.files.made import (
    ACC,
    LINEAR,
    T,
    assert_is_walk,
    lines,
    read,
    refusal,
    table,
    whole,
    write,
)

FRAME = np.arange(60)
TIME_S = FRAME / 33
LEGS = [side + part for part in ("HIP", "KNE", "ANK", "HEE", "TOE") for side in "LR"]
_AT = [JOINTS.markers.index(name) for name in LEGS]
WORLD = (CAMERA - MIDDLE)[:180:3, _AT]
PICTURE = np.concatenate([FRACTIONS, FROM_HIPS], axis=2)[:180:3, _AT]
SEEN = np.full((*WORLD.shape[:2], 1), 0.9)


def landmarks(legs):
    """All 33, of which the first 23 are somewhere above the hips."""
    above = np.random.default_rng(0).uniform(0.1, 0.3, (23, 3)) * [0.3, -1, 0.3]
    return np.concatenate([legs[:, :2].mean(axis=1, keepdims=True) + above, legs], axis=1)


def wide(form, names, values, marks="xyz"):
    header = ",".join(form.format(n=name, a=mark) for name in names for mark in marks)
    return table(f"time,{header}", TIME_S, values.reshape(len(values), -1))


def long(header, names, values):
    rows = np.repeat(np.c_[FRAME, whole(TIME_S * 1e6)], len(names), axis=0)
    return table(header, rows, [*names] * len(values), values.reshape(len(rows), -1))


def as_json(values):
    points = [[dict(zip("xyz", point, strict=True)) for point in row] for row in values.tolist()]
    return json.dumps([{"landmarks": p, "time": t} for t, p in zip(TIME_S, points, strict=True)])


def as_vectors(values, form="[{}]"):
    cells = ([f'"{form.format(c)}"' for c in lines(one, sep=", ")] for one in values.swapaxes(0, 1))
    return table("time," + ",".join(LEGS), TIME_S, *cells)


WITH_SEEN = np.concatenate([WORLD, SEEN], axis=2)
ALL = landmarks(WORLD)
TABLES = {
    "numbered from 0": wide("landmark_{n}_{a}", range(33), ALL),
    "numbered from 1": wide("p{n}_{a}", range(1, 34), ALL),
    "axis first": wide("{a}{n}", range(1, 34), np.pad(ALL, [(0, 0), (0, 0), (0, 1)]), "xyzv"),
    "number in brackets": wide("{a}[{n}]", range(33), ALL),
    "only the legs' numbers": wide("lm{n}.{a}", range(23, 33), WORLD),
    "no header": table("", TIME_S, ALL.reshape(60, -1)),
    "indexed from 0": wide("{n}[{a}]", LEGS, WITH_SEEN, "0123"),
    "indexed from 1": wide("{n}_{a}", LEGS, WORLD, "123"),
    "repeated by pandas": wide("{n}{a}", LEGS, WORLD, ["", ".1", ".2"]),
    "vectors as text": as_vectors(WORLD),
    "tuples as text": as_vectors(WORLD, "({})"),
    "beside the picture's": wide(
        "{n}_{a}",
        LEGS,
        np.concatenate([PICTURE, WORLD], axis=2),
        [*"xyz", "world_x", "world_y", "world_z"],
    ),
    "a row for each number": long("frame,time_us,landmark_id,x,y,z", range(33), ALL),
    "a row for each joint": long("frame,time_us,body,x,y,z,visibility", LEGS, WITH_SEEN),
    "JSON": as_json(ALL),
    "Captury": table(
        "Frames;60\n;;;"
        + "".join(f"{name}Positions;;;{name}Angles;;;" for name in LEGS)
        + "\nFrame;Time;Annotations;"
        + "X;Y;Z;" * 20
        + "\n;;;"
        + "mm;mm;mm;deg;deg;deg;" * 10,
        *(FRAME, TIME_S, "", np.concatenate([1000 * WORLD, 90 * PICTURE], 2).reshape(60, -1), ""),
        sep=";",
    ),
}


def assert_has_the_legs(recording, legs=WORLD):
    samples, columns = recording.read(), walker_columns(recording.layout.markers)
    positions = samples.values.reshape(len(samples), -1, 3)[:, [columns[name] for name in LEGS]]
    np.testing.assert_allclose(positions, legs, atol=1e-5)
    np.testing.assert_allclose(samples.time_s, TIME_S, atol=1e-5)


@pytest.mark.parametrize("name", TABLES)
def test_a_pose_table_gives_the_joints(tmp_path, name):
    assert_has_the_legs(open_recordings(write(tmp_path, TABLES[name]))[0])


def test_33_numbered_markers_that_are_not_mediapipes_keep_their_labels(tmp_path):
    shuffled = ALL[:, np.random.default_rng(0).permutation(33)]
    (recording,) = open_recordings(write(tmp_path, wide("M{n}_{a}", range(1, 34), shuffled)))
    assert recording.layout.markers[23] == "M24" and "marker_names" in " ".join(recording.notes)


def test_the_users_names_win_over_mediapipes(tmp_path):
    options = ReadOptions(marker_names={"p24": "RHIP"})
    (recording,) = open_recordings(write(tmp_path, TABLES["numbered from 1"]), options)
    assert recording.layout.markers[23:25] == ("RHIP", "p25")


_FLAT = PIXELS[:180:3, _AT]
_SCORED = np.concatenate([_FLAT, SEEN], axis=2)
PICTURES = {
    "x and y": (wide("{n}_{a}", LEGS, _FLAT, "xy"), "2-D"),
    "whole pixels": (wide("{a}{n}", range(10), whole(_FLAT), "xy"), "2-D"),
    "a score": (wide("{n}_{a}", LEGS, _SCORED, ["x", "y", "score"]), "2-D"),
    "a score as third index": (wide("{n}[{a}]", LEGS, _SCORED, "012"), "2-D"),
    "pairs as text": (as_vectors(_FLAT), "2-D"),
    "a row for each joint": (long("frame,time_us,keypoint,x,y", LEGS, whole(_FLAT)), "2-D"),
    "DeepLabCut": (
        table(
            "scorer"
            + ",net" * 30
            + "\nbodyparts"
            + "".join(f",{x}" * 3 for x in LEGS)
            + "\ncoords"
            + ",x,y,likelihood" * 10,
            *(FRAME, _SCORED.reshape(60, -1)),
        ),
        "2-D",
    ),
    "fractions": (wide("{n}_{a}", LEGS, PICTURE), "fractions"),
    "numbered fractions": (wide("{a}{n}", range(33), landmarks(PICTURE)), "fractions"),
    "fractions in JSON": (as_json(landmarks(PICTURE)), "fractions"),
}


@pytest.mark.parametrize("name", PICTURES)
def test_a_picture_is_refused_as_one(tmp_path, name):
    content, words = PICTURES[name]
    message = refusal(write(tmp_path, content))
    assert words in message and "pose_world_landmarks" in message


def test_many_noisy_points_are_never_accelerometers(tmp_path):
    noisy = np.random.default_rng(0).normal(WORLD + [0, 0.2, 0], 0.08)
    (recording,) = open_recordings(write(tmp_path, wide("{n}_{a}", LEGS, noisy)))
    assert recording.layout.kind is Kind.MARKERS


def test_joints_in_rows_without_their_names_are_never_an_accelerometer(tmp_path):
    content = table("time,x,y,z", TIME_S.repeat(10), CAMERA[:180:3, _AT].reshape(-1, 3) / 3)
    (recording,) = open_recordings(write(tmp_path, content))
    assert len(recording.layout.markers) == 10 and "marker_names" in " ".join(recording.notes)


@pytest.mark.parametrize("packet", [8, 33])
def test_packets_of_samples_are_no_frames_of_joints(tmp_path, packet):
    content = table("time_s,x,y,z", np.arange(len(T)) // packet * packet / 50, LINEAR)
    assert_is_walk(read(write(tmp_path, content), unit="m/s2")[0], LINEAR, time_atol=0.02)


def test_many_accelerometers_are_no_points(tmp_path):
    header = "time," + ",".join(f"{name}_{axis}" for name in LEGS[:6] for axis in "xyz")
    turned = [np.roll(ACC, 37 * n, axis=0) for n in range(6)]
    assert "--columns" in refusal(write(tmp_path, table(header, T, *turned)))


def test_two_people_in_one_table_need_a_choice(tmp_path):
    header, *rows = TABLES["indexed from 1"].splitlines()
    others = wide("{n}_{a}", LEGS, WORLD * 0.8, "123").splitlines()[1:]
    both = [f"{n},{row}" for pair in zip(others, rows, strict=True) for n, row in enumerate(pair)]
    path = write(tmp_path, "\n".join([f"body_id,{header}", *both]))
    assert '--columns "body_id=0"' in refusal(path)
    assert_has_the_legs(open_recordings(path, ReadOptions(columns=("body_id=1",)))[0])


@pytest.mark.parametrize(
    ("lost", "words"),
    [(np.s_[20:30, 2], "over 0.2 s"), (np.s_[20:30], "over 0.2 s"), (np.s_[::3, :3], "10% of")],
    ids=["a knee", "everything", "now and then"],
)
def test_gaps_are_noted(tmp_path, lost, words):
    positions = WORLD.copy()
    positions[lost] = np.nan
    assert words in read(write(tmp_path, wide("{n}_{a}", LEGS, positions)))[1]
