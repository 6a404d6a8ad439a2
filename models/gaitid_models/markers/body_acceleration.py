"""A captured stride as the body's acceleration, to be compared with other sensors' walks."""

import numpy as np

from gaitid_models.core.samples import STANDARD_GRAVITY_MPS2, Array
from gaitid_models.core.strides import Stride
from gaitid_models.markers import UP


def body_acceleration(stride: Stride) -> tuple[Array, Array]:
    """What an accelerometer in the middle of the markers would measure, gravity included."""
    middle_m = stride.data["positions_m"].mean(axis=1, dtype=float)
    time_s, step_s = np.linspace(stride.start_s, stride.end_s, len(middle_m), retstep=True)
    acc_mps2 = np.diff(middle_m, 2, axis=0) / step_s**2
    acc_mps2[:, UP] += STANDARD_GRAVITY_MPS2
    return time_s[1:-1], acc_mps2
