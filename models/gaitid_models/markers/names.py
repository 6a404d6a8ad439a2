"""One name for each marker, whatever the lab calls it: Plug-in-Gait's, extended where it has none.

A sided name is L or R and a landmark, such as LHEE. Markers of a cluster carry their number or
letter, such as LTHI2. A label that is not known keeps its own name, in capitals.
"""

from __future__ import annotations

import functools
import re
from collections import Counter
from collections.abc import Callable, Sequence

SIDES = ("L", "R")
_SIDE_WORDS = ("LEFT", "RIGHT", "L", "R")
# What stands before a point that was computed, as in V_R.Hip_JC. It is no subject's name.
_VIRTUAL = ("V", "VIRTUAL")

# Landmark: its region, and its other spellings without side, case or punctuation.
_SIDED = {
    "ASI": ("pelvis", "ASIS IAS FWT SIAS EIAS"),
    "PSI": ("pelvis", "PSIS IPS BWT SIPS EIPS"),
    "ICR": ("pelvis", "ICT IC ILCR CREST ILIACCREST"),
    "PEL": ("pelvis", "PV PELVIS"),
    "HIP": ("hip", "HJC HIPJC UPPERLEG UPLEG"),
    "GTR": ("hip", "FTC GT TRO TROC TROCH GTRO GTROC TROCHANTER GREATERTROCHANTER"),
    "THI": ("thigh", "TH THIGH FEMUR BAR1"),
    "KNE": (
        "knee",
        "FLE KNEE KNEELAT KNEELATERAL LATKNEE LKNEE LK LFE LFC LEK LEPI KNL KNEE1 KNEEJC KNEEOUT "
        "LOWERLEG KNEELATEPICONDYLE",
    ),
    "KNM": (
        "knee",
        "FME KNEEMED KNEEMEDIAL MEDKNEE MKNEE MKNE MK MFE MFC MEK MEPI KNEEMEDEPICONDYLE",
    ),
    "FIB": ("shank", "FAX HF FIBULA FIBHEAD KNEE2"),
    "TUB": ("shank", "TTC TT TTUB TIBTUB TIBIALTUB"),
    "TIB": ("shank", "SK SHANK SHK SHIN SHN TIBIA BAR2"),
    "ANK": (
        "ankle",
        "FAL ANKLE ANKLELAT ANKLELATERAL LATANKLE LA LM LMAL LATMAL "
        "MAL MALL MALLEOLUS ANKLEJC ANKLEOUT LATMALLEOLUS",
    ),
    "MED": (
        "ankle",
        "TAM ANKLEMED ANKLEMEDIAL MEDANKLE MANKLE MANK ANM MA MM MMAL MEDMAL MEDMALLEOLUS",
    ),
    "HEE": ("foot", "FCC HEEL CAL CALC CA HEL HEELBACK HEELFOOT"),
    "TOE": ("foot", "FM2 MT2 TOETIP BIGTOE FOOTINDEX 2MT SMH TOES TOEBASE BALLFOOT"),
    "MT1": ("foot", "FM1 1MT FMH META1 TOEMED TOEIN FOOTMEDIAL"),
    "MT5": ("foot", "FM5 MET 5MT VMH META5 5META TOELAT TOEOUT SMALLTOE FOOTLATERAL"),
    "FOO": ("foot", "FT FOOT"),
    "SHO": ("trunk", "SAE SAJ SHOULD SHOULDER ACROMIUM ACROMION ACR AC"),
    "UPA": ("arm", "AR ARM UPPERARM BICEP"),
    "ELB": ("arm", "HLE ELBOW LELBOW ELBOWLAT LE"),
    "ELM": ("arm", "HME ELBOWMED ELBOWMEDIAL MELBOW MELB ME"),
    "FRM": ("arm", "FA FRA FOREARM"),
    "WRA": ("arm", "RSP WRISTMED WRISTMEDIAL MWRIST"),
    "WRB": ("arm", "UHE USP WRIST WRI WRISTLAT WRISTLATERAL LWRIST"),
    "FIN": ("arm", "HM2 FINGER HAND"),
    "FHD": ("head", "HDF"),
    "BHD": ("head", "HDB"),
}
_MIDLINE = {
    "SACR": ("pelvis", "SACRAL SACRUM VSACRAL VSAC SAC MIDHIP HIPCENTER SPINEBASE PELVIS"),
    "NECK": ("trunk", "SHOULDERCENTER"),
    "C7": ("trunk", "CV7"),
    "T10": ("trunk", "TV10"),
    "CLAV": ("trunk", "SJN SNJ IJ"),
    "STRN": ("trunk", "SXS PX XIPH STERNUM"),
}
# A rig (Xsens, Captury, BVH, Unity) names its bones, and a bone's position is that of the joint at
# its upper end. Its "foot" is thus the ankle, and its "shoulder" the inner end of the collarbone.
_RIG_THIGH = re.compile("UP(PER)?LEG")
_RIG_JOINTS = {
    "LEG": "KNE",
    "FOOT": "ANK",
    "SHOULDER": "COLLAR",
    "ARM": "SHO",
    "UPPERARM": "SHO",
    "FOREARM": "ELB",
    "LOWERARM": "ELB",
    "HAND": "WRB",
}
_RIG_BONE = re.compile(rf"(LEFT|RIGHT|L|R)({'|'.join(_RIG_JOINTS)})$")
# Xsens puts "p" before an anatomical point and "j" before a joint, as in pRightToe.
_XSENS_PREFIX = re.compile("^[pj](?=Left|Right)")
_CLUSTERS = ("PEL", "THI", "TIB", "FOO", "UPA", "FRM")
_CLUSTER_MEMBER = re.compile(r"(.+?)(\d{1,2}|UPPER|LOWER|FRONT|REAR|[AP][DP]?)")
LEG_REGIONS = ("hip", "thigh", "knee", "shank", "ankle", "foot")


def _spellings(table: dict[str, tuple[str, str]]) -> dict[str, str]:
    return {other: name for name, (_, others) in table.items() for other in (name, *others.split())}


_SIDED_NAMES, _MIDLINE_NAMES = _spellings(_SIDED), _spellings(_MIDLINE)


def canonical(label: str) -> str:
    """The one name of a label, less its subject prefix."""
    return _parse(label)[1]


def subject_of(label: str) -> str:
    """The prefix of `Anna:LHEE` or `Anna_LHEE`, or "" for none."""
    return _parse(label)[0]


@functools.lru_cache(maxsize=4096)
def region(name: str) -> str | None:
    """The part of the body that a canonical name is on, or None for an unknown name."""
    if name in _MIDLINE:
        return _MIDLINE[name][0]
    return _SIDED[name[1:4]][0] if _known(name) == name else None


def side(name: str) -> str | None:
    """L or R for a canonical name that has a side."""
    return name[0] if name not in _MIDLINE and region(name) else None


def in_words(label: str) -> str:
    """Where a marker is, such as "left foot"; the label itself if that is not known."""
    name = canonical(label)
    if (part := region(name)) is None:
        return label
    if (own := side(name)) is None:
        return part
    return f"{'left' if own == 'L' else 'right'} {'hip' if part == 'pelvis' else part}"


def subjects(labels: Sequence[str]) -> list[str]:
    """The prefixes that have leg markers, the one with the most first."""
    counts = Counter(subject_of(x) for x in labels if region(canonical(x)) in LEG_REGIONS)
    return [subject for subject, _ in counts.most_common()]


def walker_columns(labels: Sequence[str]) -> dict[str, int]:
    """Canonical name to index, for the first of `subjects` and for labels without a prefix."""
    walker = next(iter(subjects(labels)), "")
    if any(_RIG_THIGH.search("".join(_words(label))) for label in labels):
        labels = [_as_joint(label) for label in labels]
    columns: dict[str, int] = {}
    for wanted in (walker, ""):
        # A real marker wins over a virtual one of the same name.
        for index, label in sorted(enumerate(labels), key=lambda pair: "V_" in pair[1]):
            subject, name = _parse(label)
            if subject == wanted and name:
                columns.setdefault(name, index)
    return columns


def _as_joint(label: str) -> str:
    """A rig's bone under the name of the joint where it begins."""
    subject, _, own = label.rpartition(":")
    words = _words(own)
    for skipped in range(len(words)):
        if bone := _RIG_BONE.match("".join(words[skipped:])):
            return f"{subject or '_'.join(words[:skipped])}:{bone[1][0]}{_RIG_JOINTS[bone[2]]}"
    return label


def _words(label: str) -> list[str]:
    return re.findall(r"[^\W_]+", label.upper())


@functools.lru_cache(maxsize=4096)
def _parse(label: str) -> tuple[str, str]:
    subject, _, own = label.strip().rpartition(":")
    words = _words(_XSENS_PREFIX.sub("", own))
    for skipped in range(len(words)):
        if name := _known(*words[skipped:]):
            return subject or "_".join(w for w in words[:skipped] if w not in _VIRTUAL), name
        if words[skipped] in _SIDE_WORDS:
            break
    return subject, "_".join(words)


def _known(*words: str) -> str | None:
    key = "".join(words).removesuffix("STUDY")
    if key in _MIDLINE_NAMES:
        return _MIDLINE_NAMES[key]
    # A side that is a word of its own is the side, so that both sides' labels fare alike.
    ends = ((str.removeprefix, words[0]), (str.removesuffix, words[-1]))
    apart: list[tuple[Callable[[str, str], str], Sequence[str]]]
    apart = [(cut, (word,)) for cut, word in ends if word in _SIDE_WORDS]
    for cut, sides in apart or [(cut, _SIDE_WORDS) for cut, _ in ends]:
        for word in sides:
            rest = cut(key, word)
            if rest != key and (landmark := _landmark(rest)):
                return word[0] + landmark
    return None


def _landmark(key: str) -> str | None:
    if key in _SIDED_NAMES:
        return _SIDED_NAMES[key]
    member = _CLUSTER_MEMBER.fullmatch(key)
    if member and _SIDED_NAMES.get(member[1]) in _CLUSTERS:
        return _SIDED_NAMES[member[1]] + member[2]
    return None
