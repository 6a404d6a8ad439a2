"""The kinds of sensor."""

from __future__ import annotations

import functools
import importlib
from enum import StrEnum
from typing import Any

from gaitid_models.core.kind_spec import KindSpec


class Kind(StrEnum):
    """A kind of sensor: a package of that name in `gaitid_models`, and a topic of its own."""

    ACCELERATION = "acceleration"
    FLOOR = "floor"
    MARKERS = "markers"

    @functools.cached_property
    def spec(self) -> KindSpec:
        spec: KindSpec = self.load("spec:SPEC")
        return spec

    def load(self, target: str) -> Any:
        """What `module:name` is in this kind's package."""
        return _load(self.value, target)


@functools.cache
def _load(package: str, target: str) -> Any:
    module, _, name = target.partition(":")
    return getattr(importlib.import_module(f"gaitid_models.{package}.{module}"), name)
