"""Prints what mobgap finds in recordings from the lower back, as JSON. It needs no gaitid.

It runs the accelerometer's part of mobgap's two recommended pipelines: gait sequences, then initial
contacts, then cadence. The later parts need a gyroscope, which these files lack. The files' axes
must be mobgap's own, with x pointing up.
"""

import json
import sys
import warnings

import numpy as np
import pandas as pd
from mobgap.pipeline import MobilisedPipelineHealthy, MobilisedPipelineImpaired
from mobgap.utils.conversions import to_body_frame

RATE_HZ = 100.0
PIPELINES = {
    "mobgap healthy": MobilisedPipelineHealthy,
    "mobgap impaired": MobilisedPipelineImpaired,
}


def gait(pipeline, path):
    rows = np.loadtxt(path, delimiter=",", skiprows=1)[:, 1:]
    table = pd.DataFrame(rows, columns=["acc_x", "acc_y", "acc_z"])
    body = to_body_frame(table.assign(gyr_x=0.0, gyr_y=0.0, gyr_z=0.0))
    steps, cadences = 0, []
    sequences = pipeline.gait_sequence_detection.detect(body, sampling_rate_hz=RATE_HZ).gs_list_
    for start, end in sequences[["start", "end"]].to_numpy():
        part = body.iloc[start:end]
        found = pipeline.initial_contact_detection.detect(part, sampling_rate_hz=RATE_HZ).ic_list_
        steps += len(found)
        cadence = pipeline.cadence_calculation.calculate(
            part, initial_contacts=found, sampling_rate_hz=RATE_HZ
        )
        cadences.extend(cadence.cadence_per_sec_["cadence_spm"].dropna())
    return {"steps": steps, "cadence_spm": float(np.mean(cadences)) if cadences else None}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    found = {
        name: {path: gait(make(), path) for path in sys.argv[1:]}
        for name, make in PIPELINES.items()
    }
    print(json.dumps(found))
