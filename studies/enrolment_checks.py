"""Measure how often enrolling warns, for docs/people.md.

    python -m studies.enrolment_checks DATA

In each household, all of one person's probes are offered as more walking of each resident.
"""

from __future__ import annotations

import argparse
from pathlib import Path
from statistics import mean

from gaitid.people.enrolment_checks import is_unlike, taken_for
from gaitid.recordings.datasets import load_dataset
from gaitid_models.core.strides import Walk
from gaitid_models.evaluation.dataset import PROBE
from gaitid_models.evaluation.household import households
from gaitid_models.recognition.gallery import Gallery

SETS = ("pocket", "pocket-days", "thigh", "waist-pace", "markers", "floor")


def warned(manifest: Path) -> tuple[float, float]:
    """The share of a resident's own walking that is warned of, and of anybody else's."""
    dataset = load_dataset(manifest)
    probes: dict[str, list[Walk]] = {}
    for trial in dataset.with_role(PROBE):
        probes.setdefault(trial.person, []).extend(trial.walks)
    own: list[bool] = []
    others: list[bool] = []
    for household in households(dataset.people, 5, range(6)):
        gallery = Gallery.build(dataset.layout.kind, None, dataset.enrolment(household))
        for walker, walks in probes.items():
            named = taken_for(gallery, walks)
            for resident in gallery.people if walks else ():
                suspect = named not in (None, resident) or is_unlike(gallery, resident, walks)
                (own if resident == walker else others).append(suspect)
    return mean(own), mean(others)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    print("| Set | Own walking | Somebody else's |\n|---|---|---|")
    for name in SETS:
        own, others = warned(data / name / "manifest.csv")
        print(f"| `{name}` | {own:.0%} | {others:.0%} |", flush=True)


if __name__ == "__main__":
    main()
