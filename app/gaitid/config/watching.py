"""Notices changes to the config file, whoever makes them."""

from __future__ import annotations

import time
from pathlib import Path

from gaitid.config import Config, parse_config, read_text
from gaitid_models.errors import GaitidError

_SETTLE_S = 0.05


class ConfigWatch:
    """`problem` says why the file cannot be used; the last sound config then stays in force."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.problem: str | None = None
        self._text: str | None = None

    def poll(self) -> Config | None:
        """The file's config, if its text is not the one last seen."""
        try:
            if self._text is None and not self.path.exists():
                return None
            text = self._settled_text()
            if text == self._text:
                return None
            self._text, self.problem = text, None
            return parse_config(text, self.path)
        except (GaitidError, OSError) as error:
            self.problem = str(error)
            return None

    def _settled_text(self) -> str:
        """An editor empties the file before it writes, which must not remove every sensor."""
        try:
            text, before = read_text(self.path), self._text
            while text != before:
                time.sleep(_SETTLE_S)
                text, before = read_text(self.path), text
        except GaitidError:
            self._text = "\0"  # Whatever comes next is new.
            raise
        return text
