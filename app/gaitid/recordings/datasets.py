"""Reading the recordings of a manifest for `evaluate`, `analyze` and `bench`."""

from __future__ import annotations

from pathlib import Path

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.samples import Layout
from gaitid_models.evaluation.dataset import Dataset, Progress, Trial, quietly
from gaitid_models.recognition.recognizer import segment
from gaitid_producers.files import open_recordings
from gaitid_producers.files.manifest import read_manifest
from gaitid_producers.files.recording import ReadOptions


def load_dataset(
    manifest_path: Path,
    options: ReadOptions | None = None,
    progress: Progress = quietly,
    *,
    need_roles: bool = True,
) -> Dataset:
    """Cut every recording into strides. Each stream of a recorded topic is a trial of its own."""
    layout: Layout | None = None
    trials: list[Trial] = []
    remarks: dict[str, list[str]] = {}
    for entry in progress(read_manifest(manifest_path, need_roles=need_roles), "Reading"):
        for recording in open_recordings(entry.file, options or ReadOptions()):
            layout = layout or recording.layout
            if recording.layout.kind is not layout.kind:
                raise GaitidError(
                    f"{entry.file} holds {recording.layout.kind} samples but {trials[0].source} "
                    f"holds {layout.kind} samples; give each kind of sensor its own manifest."
                )
            events = list(segment(recording.layout, recording.pieces()))
            labels = (entry.person, entry.role, entry.activity, entry.note)
            trials.append(Trial(*labels, events, str(entry.file), dict(entry.extra)))
            for remark in recording.notes:
                remarks.setdefault(remark, []).append(str(entry.file))
    if layout is None:
        raise GaitidError(f"{manifest_path} lists no recordings; add a row for each file.")
    return Dataset(layout, trials, remarks)
