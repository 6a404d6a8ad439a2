"""The shared data sets, cut into strides once for all the accuracy tests of a process."""

import functools

import pytest

from gaitid.recordings.datasets import load_dataset
from tests.shared import shared_data


@functools.cache
def dataset(name):
    return load_dataset(shared_data(name, "manifest.csv"))


def further(*values):
    """A test's parameters for a set that `make accuracy` runs, and `make test` has no time for."""
    return pytest.param(*values, marks=pytest.mark.further_set)
