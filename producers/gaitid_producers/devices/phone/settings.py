"""The settings of a phone: the table `[sensors.ID.phone]`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class PhoneSettings:
    """`platform` decides the signs; "standardised" is an iPhone set to follow Android's.

    `token_file` holds a token of your own, in place of the one that gaitid makes.
    """

    platform: Literal["auto", "ios", "android", "standardised"] = "auto"
    token_file: str | None = None
