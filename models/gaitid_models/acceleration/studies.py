"""The two wearable papers' own experiments, repeated on a user's recordings."""

from __future__ import annotations

from gaitid_models.acceleration.papers.hang_2011.hypersphere import Hypersphere
from gaitid_models.acceleration.papers.hang_2011.study import knee_table
from gaitid_models.acceleration.papers.sun_2012.curve_fusion import CurveFusion
from gaitid_models.acceleration.papers.sun_2012.study import ankle_tables
from gaitid_models.core.method import Method
from gaitid_models.evaluation.dataset import Dataset, Progress, quietly
from gaitid_models.evaluation.tables import StudyTable

REPEATS = 5


def studies(
    dataset: Dataset,
    progress: Progress = quietly,
    *,
    method: Method | None = None,
    both: bool = True,
    repeats: int = REPEATS,
) -> list[StudyTable]:
    """The tables of the paper that `method` comes from, with its options, or of `both` papers."""
    knee = method if isinstance(method, Hypersphere) else Hypersphere()
    ankle = method if isinstance(method, CurveFusion) else CurveFusion()
    tables = []
    if both or method is knee:
        tables.append(knee_table(dataset, knee, repeats, progress))
    if both or method is ankle:
        tables += ankle_tables(dataset, ankle, repeats, progress)
    return tables
