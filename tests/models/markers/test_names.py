import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaitid_models.markers.names import canonical, region, side, subjects, walker_columns

SPELLINGS = {
    "LHEE": "LHEE lhee L_FCC L.Heel Anna:LHEE Anna_2_LHEE left_heel HEEL_L L_calc_study",
    "RKNE": "R_FLE R.Knee RKnee RIGHT-KNEE r_knee_study",
    "RKNM": "R_FME R.Knee.Medial r_mknee",
    "LASI": "L_IAS L.ASIS ASISl",
    "RANK": "RANK R_FAL R.Ankle",
    "SACR": "SACR V.Sacral",
    "LTHI2": "LTH2 L_Femur2 L.Thigh2",
    "LFOO1": "LFT1 L_Foot1",
    "STAIR_1_0": "subject_00:stair_1_0",
    "L_FEMUR_L_TIBIA": "L_Femur_L_Tibia",
}


@pytest.mark.parametrize(("name", "labels"), SPELLINGS.items())
def test_naming_schemes_meet_in_one(name, labels):
    assert {canonical(label) for label in labels.split()} == {name}


def test_regions_and_sides():
    assert [(region(name), side(name)) for name in ("RTIB3", "C7", "LAMP", "")] == [
        ("shank", "R"),
        ("trunk", None),
        (None, None),
        (None, None),
    ]


@given(st.text("LRHEASIKNTM12_.: ", max_size=10) | st.text(max_size=8))
def test_any_label_has_a_name_with_a_side_only_if_it_is_known(label):
    name = canonical(label)
    assert region(name) or side(name) is None
    assert not region(name) or canonical(name) == name


def test_the_subject_with_most_leg_markers_is_followed():
    labels = ["box:corner", "Bo:LKNE", "Al:LASI", "Al:LKNE", "Al:LHEE", "Al:L_FCC", "wand"]
    assert walker_columns(labels) == {"LASI": 2, "LKNE": 3, "LHEE": 4, "WAND": 6}


def test_the_davis_labels_of_bts_name_both_legs():
    points = ["asis", "bar 1", "knee 1", "knee 2", "bar 2", "mall", "heel", "met"]
    names = ["ASI", "THI", "KNE", "FIB", "TIB", "ANK", "HEE", "MT5"]
    for own in "lr":
        assert [canonical(f"{own} {x}") for x in points] == [own.upper() + x for x in names]


@given(st.text("LRMAKEHC", min_size=1, max_size=4).filter(lambda word: word not in "L R"))
def test_a_label_is_known_on_both_sides_or_on_neither(word):
    for form in ("{} " + word, word + "_{}"):
        left, right = (canonical(form.format(own)) for own in "LR")
        assert (side(left), side(right)) in (("L", "R"), (None, None))


def test_virtual_markers_belong_to_the_walker_and_give_way_to_real_ones():
    labels = ["V_L.TT", "L.ASIS", "L.TT", "V_L.Hip_JC", "V_L.Knee_JC"]
    assert subjects(labels) == [""]
    assert walker_columns(labels) == {"LASI": 1, "LTUB": 2, "LHIP": 3, "LKNE": 4}


@pytest.mark.parametrize(
    ("form", "bones"),
    [
        ("{side}{bone}", "UpperArm ForeArm Hand UpperLeg LowerLeg Foot Toe"),
        ("{side} {bone}", "Upper_Arm Forearm Hand Upper_Leg Lower_Leg Foot Toe"),
        ("mixamorig:{side}{bone}", "Arm ForeArm Hand UpLeg Leg Foot ToeBase"),
        ("Anna_{side}{bone}", "UpperArm LowerArm Hand UpperLeg LowerLeg Foot Toes"),
    ],
)
def test_a_rigs_bone_is_the_joint_at_its_upper_end(form, bones):
    joints = ["COLLAR", "SHO", "ELB", "WRB", "HIP", "KNE", "ANK", "TOE"]
    bones = ["Shoulder", *bones.split()]
    labels = [form.format(side=own, bone=bone) for own in ("Left", "Right") for bone in bones]
    expected = [own + joint for own in "LR" for joint in joints]
    assert walker_columns(labels) == {name: at for at, name in enumerate(expected)}


def test_xsens_points_and_joints_are_known():
    labels = ["pRightGreaterTrochanter", "pLeftKneeLatEpicondyle", "pLeftHeelFoot", "jRightAnkle"]
    assert list(walker_columns(labels)) == ["RGTR", "LKNE", "LHEE", "RANK"]
