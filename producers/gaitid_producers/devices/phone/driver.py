"""The phone's entry in the registry."""

from __future__ import annotations

from gaitid_producers.devices.driver import Driver, Option, Site
from gaitid_producers.devices.phone.settings import PhoneSettings

APP_SETUP = (
    "Install Sensor Logger on the phone.",
    "Turn on Accelerometer and Gravity, at 50 Hz or more.",
)
APP_WARNINGS = ("The phone sends nothing", "The phone leaves out gravity")


class PhoneDriver(Driver[PhoneSettings]):
    """Phones push, all to one `PhoneServer`."""

    name = "phone"
    title = "Phone"
    settings = PhoneSettings
    pushes = True
    options = (Option("--platform", "platform"),)
    file_only = ("token_file",)
    warnings = APP_WARNINGS

    def instructions(self, settings: PhoneSettings, site: Site) -> list[str]:
        return [
            *APP_SETUP,
            "In the app's settings, turn on HTTP Push and paste the push URL.",
            "Start a recording, and carry the phone where you usually do.",
        ]
