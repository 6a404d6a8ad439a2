"""The two wearable papers' own experiments, repeated on a user's recordings."""

from __future__ import annotations

from gaitid_models.acceleration.ankle_study import ankle_tables
from gaitid_models.acceleration.curve_fusion import CurveFusion
from gaitid_models.acceleration.hypersphere import Hypersphere
from gaitid_models.acceleration.knee_study import knee_table
from gaitid_models.evaluation.dataset import Dataset, Progress, quietly
from gaitid_models.evaluation.tables import Table
from gaitid_models.method import Method

REPEATS = 5


def studies(
    dataset: Dataset,
    progress: Progress = quietly,
    *,
    method: Method | None = None,
    both: bool = True,
    repeats: int = REPEATS,
) -> list[Table]:
    """The tables of the paper that `method` comes from, with its options, or of `both` papers."""
    knee = method if isinstance(method, Hypersphere) else Hypersphere()
    ankle = method if isinstance(method, CurveFusion) else CurveFusion()
    tables = []
    if both or method is knee:
        tables.append(knee_table(dataset, knee, repeats, progress))
    if both or method is ankle:
        tables += ankle_tables(dataset, ankle, repeats, progress)
    return tables
