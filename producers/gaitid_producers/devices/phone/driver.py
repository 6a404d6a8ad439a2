"""The phone's entry in the registry."""

from __future__ import annotations

from gaitid_producers.devices.driver import Driver, Option, Site
from gaitid_producers.devices.phone.settings import PhoneSettings, sources_for

APP_OPTIONS = (Option("--platform", "platform"), Option("--source", "source"))
APP_WARNINGS = ("The phone sends nothing", "The phone leaves out gravity")


class PhoneDriver(Driver[PhoneSettings]):
    """Phones push, all to one `PhoneServer`."""

    name = "phone"
    title = "Phone"
    settings = PhoneSettings
    pushes = True
    options = APP_OPTIONS
    file_only = ("token_file",)
    warnings = APP_WARNINGS

    def instructions(self, settings: PhoneSettings, site: Site) -> list[str]:
        push = "In the app's settings, turn on HTTP Push and paste the push URL."
        if sources_for(settings.source, site.placement)[0] == "watch":
            return [
                "Install Sensor Logger on the phone and on the watch.",
                "Open it on both, and turn on Wrist Motion.",
                push,
                "Start a recording. Wear the watch on your usual wrist, and keep the phone near.",
            ]
        return [
            "Install Sensor Logger on the phone.",
            "Turn on Accelerometer and Gravity, at 50 Hz or more.",
            push,
            "Also turn on Keep Awake and Proximity Lock, or it may stop recording in a pocket.",
            "Start a recording, and carry the phone where you usually do.",
        ]
