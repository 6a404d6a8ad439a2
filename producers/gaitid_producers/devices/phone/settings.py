"""The settings of a phone: the table `[sensors.ID.phone]`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Literal

from gaitid_producers.devices.driver import about

Platform = Annotated[
    Literal["auto", "ios", "android", "standardised"],
    about(
        "Kind of phone",
        "For Sensor Logger. Choose standardised for an iPhone on which the app's "
        "Standardise Units & Frames is on.",
    ),
]
Source = Annotated[
    Literal["auto", "phone", "watch"],
    about(
        "Phone or watch",
        "Whose movement to use, if Sensor Logger sends both. With auto it is the "
        "watch's if this sensor is worn at the wrist.",
    ),
]


@dataclass(frozen=True)
class PhoneSettings:
    platform: Platform = "auto"
    token_file: Annotated[str | None, about("Token file", "Holds a token of your own.")] = None
    source: Source = "auto"


def sources_for(source: str, placement: str | None) -> tuple[str, ...]:
    """Which of "phone" and "watch" a sensor may take its signal from, the preferred one first."""
    if source != "auto":
        return (source,)
    if placement in (None, "default"):
        return ("phone", "watch")
    at_wrist = any(word in str(placement).lower() for word in ("wrist", "watch"))
    return ("watch", "phone") if at_wrist else ("phone",)
