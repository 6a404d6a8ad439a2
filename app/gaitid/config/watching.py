"""Notices changes to the config file, whoever makes them."""

from __future__ import annotations

import time
from pathlib import Path

from gaitid.config import Config, parse_config, read_text
from gaitid_models.core.errors import GaitidError

_SETTLE_S = 0.05
_YOUNG_S = 2.0
_UNREADABLE = "\0"


class ConfigWatch:
    """`problem` says why the file cannot be used; the last sound config then stays in force."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.problem: str | None = None
        self._text: str | None = None
        self._stamp: tuple[int, int] | None = None

    def poll(self) -> Config | None:
        """The file's config, if its text is not the one last seen."""
        try:
            text = self._new_text()
        except GaitidError as error:
            self.problem, self._text, self._stamp = str(error), _UNREADABLE, None
            return None
        try:
            if text is not None:
                self._text, self.problem = text, None
                return parse_config(text, self.path)
        except GaitidError as error:
            self.problem = str(error)
        return None

    def _new_text(self) -> str | None:
        try:
            status = self.path.stat()
        except OSError:
            return None if self._text is None else read_text(self.path)
        stamp = status.st_ino, status.st_ctime_ns
        if stamp == self._stamp:
            return None
        # Two quick changes can have one time, so a young file is always read.
        self._stamp = stamp if abs(time.time() - status.st_ctime) > _YOUNG_S else None
        text, before = read_text(self.path), self._text
        # An editor empties the file before it writes, which must not remove every sensor.
        while text != before:
            time.sleep(_SETTLE_S)
            text, before = read_text(self.path), text
        return None if text == self._text else text
