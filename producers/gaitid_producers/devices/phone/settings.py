"""The settings of a phone: the table `[sensors.ID.phone]`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Literal

from msgspec import Meta

Platform = Annotated[
    Literal["auto", "ios", "android", "standardised"],
    Meta(description="Decides the signs; standardised is an iPhone set to follow Android's."),
]


@dataclass(frozen=True)
class PhoneSettings:
    platform: Platform = "auto"
    token_file: Annotated[str | None, Meta(description="Holds a token of your own.")] = None
