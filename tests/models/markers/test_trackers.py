"""Body trackers' joints, on simulated people, so these show behaviour and not accuracy."""

import re

import numpy as np
import pytest

from gaitid_models.core.kinds import Kind
from gaitid_models.markers import FORWARD, UP
from gaitid_models.markers.kinematic.build import JOINTS, features_without, stride_features
from gaitid_models.markers.names import subjects, walker_columns
from gaitid_models.markers.skeleton import is_skeleton, is_tracked
from gaitid_models.recognition.gallery import Gallery
from gaitid_producers.simulators.markers import LAYOUT
from tests.models.markers.helpers import LEFT_LEG, path, simulated, walk, walks

LIMBS = "Shoulder Elbow Wrist Hand Hip Knee Ankle Foot"
MARKERS = tuple(s + name for s in "LR" for name in ("SHO", "WRB", "ASI", "KNE", "ANK", "TOE"))
LABELS = tuple(name.replace("ASI", "HIP") for name in MARKERS)


def sided(parts, form, sides=("Left", "Right")):
    return [form.format(part=part, side=side) for part in parts.split() for side in sides]


def shouted(names, prefix=""):
    return [prefix + re.sub(r"(?<=.)([A-Z])", r"_\1", name).upper() for name in names]


KINECT_1 = ["HipCenter", "Spine", "ShoulderCenter", "Head", *sided(LIMBS, "{part}{side}")]
KINECT_2 = ["SpineBase", "SpineMid", "Neck", "Head", "SpineShoulder"]
KINECT_2 += sided(LIMBS + " HandTip Thumb", "{part}{side}")
AZURE = ["Pelvis", "SpineNavel", "SpineChest", "Neck", "Head", "Nose"]
AZURE += sided(LIMBS + " Clavicle Handtip Thumb Eye Ear", "{part}{side}")
MEDIAPIPE = ["Nose", "MouthLeft", "MouthRight"] + sided(
    "EyeInner Eye EyeOuter Ear Shoulder Elbow Wrist Pinky Index Thumb "
    "Hip Knee Ankle Heel FootIndex",
    "{side}{part}",
)
OPENCAP = ["Neck", "midHip", "C7_study", "RHJC_study", "LHJC_study", "r.ASIS_study", "L.ASIS_study"]
OPENCAP += sided("Shoulder Elbow Wrist Hip Knee Ankle BigToe SmallToe Heel", "{side}{part}", "RL")
OPENCAP += sided("knee mknee calc 5meta lwrist mwrist thigh1 sh1", "{side}_{part}_study", "rL")


def tracked(person=0, seconds=12, seed=0, rate_hz=30, noise_m=0.01, **options):
    time_s, positions = simulated(person, seconds, seed=seed, rate_hz=rate_hz, **options)
    return time_s, np.random.default_rng(seed).normal(positions, noise_m)


def joints(time_s, positions):
    return walks(time_s, positions, MARKERS, LABELS)


@pytest.mark.parametrize(
    "labels",
    [
        KINECT_1,
        shouted(KINECT_1, "NUI_SKELETON_POSITION_"),
        KINECT_2,
        ["JointType_" + name for name in KINECT_2],
        shouted(AZURE),
        shouted(AZURE, "K4ABT_JOINT_"),
        shouted(MEDIAPIPE),
        [name.lower() for name in shouted(MEDIAPIPE, "PoseLandmark.")],
        OPENCAP,
    ],
)
def test_a_trackers_names_give_one_skeleton_with_all_twelve_joints(labels):
    columns = walker_columns(labels)
    assert len(subjects(labels)) == 1 and is_skeleton(tuple(columns))
    words = ("shoulder", "wrist", "hip|hjc", "knee", "ankle", "foot|toe") * 2
    for names, word in zip(JOINTS, words, strict=True):
        label = labels[next(columns[name] for name in names if name in columns)].lower()
        side = "left|^l" if names[0][0] == "L" else "right|^r"
        assert re.search(word, label) and re.search(side, label)


def test_the_way_of_matching_follows_from_the_joints_and_the_noise():
    assert not any(map(is_tracked, walk()))
    assert all(map(is_tracked, walks(*tracked())[0]))
    assert all(map(is_tracked, joints(*simulated())[0]))
    time_s, rig = simulated()
    rig[:, 0] = rig[:, 3] + 0.4 * (thigh := rig[:, 0] - rig[:, 3]) / np.linalg.norm(
        thigh, axis=1, keepdims=True
    )
    assert not any(map(is_tracked, joints(time_s, rig)[0]))


@pytest.mark.parametrize("rate_hz", [10, 30, 60])
@pytest.mark.parametrize("treadmill", [False, True])
def test_noisy_joints_from_a_tilted_camera_are_cut_into_upright_cycles(rate_hz, treadmill):
    time_s, positions = tracked(rate_hz=rate_hz, noise_m=0.02, treadmill=treadmill)
    # As Azure Kinect has it, y down and z away from the camera, which looks down by 37 degrees.
    (found,) = joints(time_s, positions @ np.array([[0, 0.6, -0.8], [1, 0, 0], [0, -0.8, -0.6]]))
    usual_s = np.mean([s.end_s - s.start_s for s in walk()])
    assert len(found) >= 9
    assert [s.end_s - s.start_s for s in found] == pytest.approx([usual_s] * len(found), abs=0.12)
    for stride in found:
        assert (path(stride, "LSHO") - path(stride, "LANK"))[:, UP].min() > 1
        assert (path(stride, "LTOE") - path(stride, "LANK"))[:, FORWARD].mean() > 0.05


def test_a_noisy_skeleton_that_stands_or_climbs_gives_no_cycle():
    time_s, walking = tracked(treadmill=True)
    standing = np.random.default_rng(0).normal(walking[0], 0.02, walking.shape)
    climbing = walking + np.multiply.outer(time_s, [0.5, 0, 0.3])[:, None]
    assert joints(time_s, standing) == joints(time_s, climbing) == []


def test_a_walk_goes_on_through_a_pause_but_not_onto_another_body():
    time_s, positions = tracked(treadmill=True)
    positions[150:240] = positions[150]
    assert len(joints(time_s, positions)) == 1
    positions[200:] += [0, 1, 0]
    assert len(joints(time_s, positions)) == 2


@pytest.mark.parametrize("residents", [1, 3])
@pytest.mark.parametrize("noise_m", [0, 0.02])
def test_residents_are_named_and_strangers_are_not(residents, noise_m):
    def cut(person, seed):
        return joints(*tracked(person, seed=seed, noise_m=noise_m))

    enrolled = {str(p): cut(p, 0) + cut(p, 1) for p in range(residents)}
    gallery = Gallery.from_bytes(Gallery.build(Kind.MARKERS, None, enrolled).to_bytes())
    for person in range(9):
        named = gallery.begin(cut(person, 2)[0]).scores() >= gallery.thresholds.accept
        assert named.tolist() == [person == resident for resident in range(residents)]


def test_a_lost_joint_leaves_its_features_unknown_but_a_lost_side_does_not():
    time_s, positions = tracked()
    whole, no_toe, left = (
        stride_features(walks(time_s, positions, MARKERS[:count], LABELS[:count])[0][0])
        for count in (12, 11, 6)
    )
    assert np.isfinite(whole).all()
    assert np.isfinite(no_toe).tolist() == features_without("TOE").tolist()
    assert np.isfinite(left).sum() == 2 * 15 + 1


def test_noise_on_too_few_joints_rules_nobody_out():
    thigh = LEFT_LEG[:4]
    gallery = Gallery.build(Kind.MARKERS, None, {"0": [walk(0, keep=thigh)]})
    (score,) = gallery.begin(walks(*tracked(0, seed=1), thigh)[0]).scores()
    assert gallery.thresholds.reject < score < gallery.thresholds.accept


def test_a_joint_that_is_hidden_for_a_third_of_a_second_stays_in_its_strides():
    time_s, positions = tracked()
    positions[np.arange(len(time_s)) % 60 >= 50, list(LAYOUT.markers).index("LKNE")] = np.nan
    strides = [stride for found in joints(time_s, positions) for stride in found]
    assert len(strides) > 5
    assert np.mean(["LKNE" in stride.data["markers"] for stride in strides]) > 0.8
