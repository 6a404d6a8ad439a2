"""Segmenters and methods by kind and name. Each is imported only when it is used."""

from __future__ import annotations

import dataclasses
import functools
from typing import TYPE_CHECKING, Any

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.kinds import Kind

if TYPE_CHECKING:
    from gaitid_models.core.method import Method
    from gaitid_models.core.samples import Layout, Samples
    from gaitid_models.core.state import State
    from gaitid_models.core.strides import Segmenter, Walk

DEFAULT_PLACEMENT = "default"


KINDS = {kind: kind.spec for kind in Kind}


def new_segmenter(layout: Layout) -> Segmenter:
    segmenter: Segmenter = layout.kind.load(layout.kind.spec.segmenter)(layout)
    return segmenter


def live_picture(layout: Layout, samples: Samples, until_s: float) -> State:
    """JSON from which a sensor's latest samples, all with finite times, can be drawn."""
    if (own := layout.kind.spec.live_picture) is None:
        from gaitid_models.core.live_lines import lines

        return lines(samples, {str(n + 1): n for n in range(layout.columns)}, unit="")
    drawn: State = layout.kind.load(own)(layout, samples, until_s)
    return drawn


def picture(kind: Kind, walk: Walk, enrolled: list[Walk]) -> State:
    """JSON from which a walk can be drawn over a person's enrolled walks, which may be none.

    Either `{"type": "curves", "panels": [{"title", "unit", "walk", "template"}]}`, where `walk` is
    a list of equally long curves and `template` is one such curve or None, or
    `{"type": "footprints", "pitch_m", "grid", "steps": [{"start_s", "cells"}]}`, where a cell is
    `[x, y, on_s, off_s]` with times counted from the start of its step.
    """
    if (own := kind.spec.walk_picture) is None:
        return {"type": "curves", "panels": []}
    drawn: State = kind.load(own)(walk, enrolled)
    return drawn


def method_name(kind: Kind, spec: str | None) -> str:
    """The method that `spec` asks for, with its options; None and "default" mean the default."""
    name, colon, options = (spec or "default").strip().partition(":")
    methods = kind.spec.methods
    if name == "default":
        name = next(iter(methods))
    if name not in methods:
        raise GaitidError(
            f"There is no {kind} method called {name!r}; choose from {', '.join(methods)}."
        )
    return name + colon + options


@functools.lru_cache(maxsize=256)
def get_method(kind: Kind, spec: str | None = None) -> Method:
    """Make the method that `NAME` or `NAME:option=value,...` describes."""
    name, _, options = method_name(kind, spec).partition(":")
    cls = kind.load(kind.spec.methods[name])
    defaults = {field.name: field.default for field in dataclasses.fields(cls)}
    chosen = {}
    for option in filter(None, options.split(",")):
        key, _, text = option.partition("=")
        key = key.strip().replace("-", "_")
        if key not in defaults:
            known = ", ".join(defaults) or "none"
            raise GaitidError(f"The method {name} has no option {key!r}; its options are: {known}.")
        chosen[key] = _parse_option(key, text.strip(), type(defaults[key]))
    method: Method = cls(**chosen)
    return method


def _parse_option(key: str, text: str, wanted: type) -> Any:
    try:
        return {"true": True, "false": False}[text.lower()] if wanted is bool else wanted(text)
    except (KeyError, ValueError):
        need = {bool: "true or false", int: "a whole number"}.get(wanted, "a number")
        raise GaitidError(f"The method option {key} needs {need}, not {text!r}.") from None
