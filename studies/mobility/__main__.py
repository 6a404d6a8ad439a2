"""Fits the step counter's network, or prints a table of docs/methods/mobility.md."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from gaitid_models.acceleration.steps.counter import NETWORK_PATH
from studies.mobility import accuracy, network, notices, scenes
from studies.provenance import record_provenance
from studies.running import ship_or_show

SCENES, PASSES = 18_000, 5

TABLES = {
    "steps": accuracy.show_steps,
    "speed": accuracy.show_speed,
    "mobgap": accuracy.show_mobgap,
    "notices": notices.show_notices,
    "limps": notices.show_limps,
}


def ship(data: Path) -> None:
    made = scenes.scenes(scenes.read_stock(data), SCENES, seed=0)
    np.savez(NETWORK_PATH, rows=network.fit(*made, PASSES))
    note = "The steps are model-labelled, and simulated walks are among the scenes."
    record_provenance(NETWORK_PATH, "python -m studies.mobility DATA", data, scenes.FITTED_ON, note)


if __name__ == "__main__":
    ship_or_show(__doc__, Path, ship, TABLES)
