"""A wearable's stride as the body's acceleration, to be compared with other sensors' walks."""

import numpy as np

from gaitid_models.acceleration import RATE_HZ
from gaitid_models.core.samples import Array
from gaitid_models.core.strides import Stride


def body_acceleration(stride: Stride) -> tuple[Array, Array]:
    acc_mps2 = stride.data["acc_mps2"]
    return stride.start_s + np.arange(len(acc_mps2)) / RATE_HZ, acc_mps2
