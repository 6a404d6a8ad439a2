"""From a capture system's labels and unit to a stream's layout and metres."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping, Sequence

import numpy as np

from gaitid_models.core.kinds import Kind
from gaitid_models.core.samples import Array, Layout
from gaitid_models.markers.legs import find_legs
from gaitid_models.markers.names import canonical, region, subjects, walker_columns
from gaitid_models.markers.segmentation.gaps import is_seen
from gaitid_models.markers.spec import MAX_LABEL, MAX_MARKERS

METRES_PER_UNIT = {"m": 1.0, "dm": 0.1, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048}

_UNIT_WORDS = {
    "m": "met(er|re)s?",
    "dm": "decimet(er|re)s?",
    "cm": "centimet(er|re)s?",
    "mm": "millimet(er|re)s?",
    "in": "inch(es)?",
    "ft": "feet|foot",
}
# Unlabelled points, and Plug-in-Gait's outputs.
_NOT_A_MARKER = re.compile(
    r"|\*\d+|unlabell?ed.*|.*(angles?|force|moment|power|grf)|centreofmass.*", re.IGNORECASE
)
# Plug-in-Gait draws each bone as four points, some of which are spelled like markers.
_BONE = re.compile(r"(.*:)?(HED|PEL|TRX|[LR](CL|FE|FO|HN|HU|RA|TI|TO))[OALP]")


def length_unit(text: str | None) -> str | None:
    """The key of METRES_PER_UNIT that `text` spells, if any."""
    word = (text or "").strip(" \t\0[]()").lower()
    return next((u for u, words in _UNIT_WORDS.items() if re.fullmatch(f"{u}|{words}", word)), None)


def choose_markers(labels: Sequence[str], own_names: Mapping[str, str]) -> tuple[list[int], Layout]:
    """The indices of the labels that are markers, and their layout under the user's own names.

    A name of the user's matches a label with or without its subject prefix, in any case.
    """
    labels = [unicodedata.normalize("NFC", label) for label in labels]
    renames = {label.strip().casefold(): name.strip() for label, name in own_names.items()}
    chosen: dict[int, str] = {}
    renamed, present = set(), set(labels)
    for index, label in enumerate(map(str.strip, labels)):
        subject, colon, own = label.rpartition(":")
        name = renames.get(label.casefold(), renames.get(own.casefold()))
        if name:
            chosen[index] = subject + colon + name
            renamed.add(index)
        elif name is None and not _NOT_A_MARKER.fullmatch(own) and not _is_bone(label, present):
            chosen[index] = label
    # The user's names win over labels that mean the same marker.
    taken = {_identity(chosen[index]) for index in renamed}
    kept = [i for i, label in chosen.items() if i in renamed or _identity(label) not in taken]
    kept = sorted(sorted(kept, key=lambda i: region(canonical(chosen[i])) is None)[:MAX_MARKERS])
    return kept, Layout(Kind.MARKERS, markers=tuple(chosen[i][-MAX_LABEL:] for i in kept))


def label_problems(layout: Layout) -> list[str]:
    """Sentences on what keeps these markers from being one person's walk."""
    problems = []
    if not find_legs(tuple(walker_columns(layout.markers))):
        problems.append(
            f"No leg was recognised among the markers ({', '.join(layout.markers[:6])}), so no "
            "walking can be found. A leg needs two points, such as a hip and an ankle; if the "
            "tracker calls them otherwise, translate its names under marker_names in the config, "
            "to left_hip, left_ankle and the like."
        )
    elif len(people := subjects(layout.markers)) > 1:
        problems.append(f"Of {len(people)} subjects, only {people[0] or 'the first'} is followed.")
    return problems


def find_unit(layout: Layout, positions: Array, stated: str | None) -> str | None:
    """The unit of positions (n, markers, 3): the stated one, unless nobody could be that size.

    None when none is stated and no leg is in view yet.
    """
    columns = walker_columns(layout.markers)
    legs = find_legs(tuple(columns))
    if stated and not legs:
        return stated
    positions = positions[:, list(columns.values())]
    seen = is_seen(positions) & np.array([bool(region(name)) or not legs for name in columns], bool)
    rows = np.zeros(len(seen), bool) if legs else seen.sum(axis=1) >= 2
    for top, end in (pair for leg in legs for pair in leg.pairs):
        rows |= seen[:, top] & seen[:, end]
    if not rows.any():
        return stated
    body = np.where(seen[rows, :, None], positions[rows], np.nan).astype(float)
    size = np.median(np.linalg.norm(np.nanmax(body, axis=1) - np.nanmin(body, axis=1), axis=1))
    if stated and 0.15 < size * METRES_PER_UNIT[stated] < 4:
        return stated
    return "m" if size < 10 else "cm" if size < 250 else "mm"


def to_metres(positions: Array, unit: str) -> Array:
    """Rows of a `Samples`, with NaN for markers that are incomplete or hold a filler.

    A filler, such as 0 or 9999999, stands for all three axes alike.
    """
    seen = is_seen(positions) & (positions != positions[:, :, :1]).any(axis=2)
    metres = np.where(seen[:, :, None], positions * METRES_PER_UNIT[unit], np.nan)
    return metres.reshape(len(positions), 3 * positions.shape[1])


def _is_bone(label: str, labels: set[str]) -> bool:
    return bool(_BONE.fullmatch(label)) and all(label[:-1] + point in labels for point in "OALP")


def _identity(label: str) -> tuple[str, str]:
    return label.rpartition(":")[0], canonical(label)
