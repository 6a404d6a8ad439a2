"""Tells who is walking through a home, continuously and without a camera.

The names in `__all__` are the public API. They load on first use, to keep the command line quick.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gaitid.api import Home, Recognizer
    from gaitid.mobility.recordings import RecordingMobility
    from gaitid.people.enrolment import Added, EnrolResult
    from gaitid.store.people import Enrolment, Person
    from gaitid_models.core.decision import Decision
    from gaitid_models.core.errors import GaitidError
    from gaitid_models.core.kinds import Kind
    from gaitid_models.core.samples import Layout
    from gaitid_models.mobility.day import MobilityDay

__version__ = "0.3.0"

__all__ = [
    "Added",
    "Decision",
    "EnrolResult",
    "Enrolment",
    "GaitidError",
    "Home",
    "Kind",
    "Layout",
    "MobilityDay",
    "Person",
    "Recognizer",
    "RecordingMobility",
]


def __getattr__(name: str) -> Any:
    if name in __all__:
        module = "gaitid_models.core.kinds" if name == "Kind" else "gaitid.api"
        return getattr(importlib.import_module(module), name)
    raise AttributeError(f"module 'gaitid' has no attribute {name!r}")
