"""The paper's tables for `gaitid evaluate`. `gaitid analyze` has the whole study."""

from __future__ import annotations

from gaitid_models.core.errors import GaitidError
from gaitid_models.evaluation.dataset import Dataset, Progress, quietly
from gaitid_models.evaluation.tables import StudyTable
from gaitid_models.functional.analysis import analyse
from gaitid_models.functional.tables import pairs_table, summary_table, verification_table


def studies(dataset: Dataset, progress: Progress = quietly, **options: object) -> list[StudyTable]:
    """It has one paper and no random repeats, so no option of `evaluate` changes it."""
    try:
        analysis = analyse(dataset, progress=progress)
    except GaitidError as error:
        return [StudyTable("Functional data analysis", [], [], str(error))]
    return [summary_table(analysis), pairs_table(analysis), verification_table(analysis)]
