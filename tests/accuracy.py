"""The shared data sets, cut into strides once for all the accuracy tests of a process."""

import functools

from gaitid.recordings.datasets import load_dataset
from tests.shared import shared_data


@functools.cache
def dataset(name):
    return load_dataset(shared_data(name, "manifest.csv"))
