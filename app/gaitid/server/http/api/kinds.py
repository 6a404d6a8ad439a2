"""The kinds of sensor, so that a client needs to know none by name."""

from __future__ import annotations

from typing import Annotated

import msgspec

from gaitid.server.http.api.endpoint import Call, Endpoints
from gaitid_models.core.decision import about
from gaitid_models.core.kinds import Kind

endpoints = Endpoints()


class KindBody(msgspec.Struct):
    title: str
    stride_word: Annotated[str, about("What `strides` counts.")]
    how_to_enrol: str
    worn: Annotated[bool, about("Whether it goes where its wearer goes.")]
    regular: Annotated[bool, about("Whether it has a sample rate.")]


class KindList(msgspec.Struct):
    kinds: dict[str, KindBody]


@endpoints("GET", "/kinds")
async def list_kinds(call: Call) -> KindList:
    """The kinds of sensor, and the words for each."""
    return KindList(
        {kind.value: msgspec.convert(kind.spec, KindBody, from_attributes=True) for kind in Kind}
    )
