"""Recordings sent over HTTP. They lie in the data directory only while they are read."""

from __future__ import annotations

import asyncio
import contextlib
import dataclasses
import math
import re
import shutil
import tempfile
from collections.abc import AsyncIterator
from dataclasses import dataclass, field
from pathlib import Path

from aiohttp import BodyPartReader, web
from aiohttp.http_exceptions import HttpProcessingError

from gaitid.context import Context
from gaitid.recordings.opening import RecordedStream, options_for, recorded_streams
from gaitid.server.refusal import Refusal
from gaitid_models.core.errors import GaitidError

MAX_PARTS = 200
MAX_FIELD_BYTES = 4096

FORM_ERRORS = (ValueError, LookupError, RuntimeError, AssertionError, HttpProcessingError)
"""What aiohttp raises on a malformed form."""


@dataclass
class Upload:
    files: list[Path] = field(default_factory=list)
    fields: dict[str, str] = field(default_factory=dict)

    def streams(self, context: Context) -> list[RecordedStream]:
        """Open the files, each under the name that its sender gave it. This blocks."""
        sensor, columns = self.fields.get("sensor"), self.fields.get("columns", "")
        names = tuple(name.strip() for name in columns.split(",")) if columns else ()
        options = options_for(context, sensor, names, self.fields.get("unit"), self._rate_hz())
        placement = self.fields.get("placement")
        return [
            RecordedStream(dataclasses.replace(info, source=path.name), recording)
            for path in self.files
            for info, recording in recorded_streams(
                context, [path], options, sensor=sensor, placement=placement
            )
        ]

    def _rate_hz(self) -> float | None:
        if "rate" not in self.fields:
            return None
        with contextlib.suppress(ValueError):
            if 0 < (rate_hz := float(self.fields["rate"])) < math.inf:
                return rate_hz
        raise GaitidError("rate must be the samples per second, as a number above zero.")


def clear_uploads(context: Context) -> None:
    """Remove what a killed server left behind."""
    shutil.rmtree(context.data_dir / "uploads", ignore_errors=True)


@contextlib.asynccontextmanager
async def received(request: web.Request, context: Context) -> AsyncIterator[Upload]:
    """Receive a multipart form. Errors raised in the block lose the server's own paths."""
    if request.content_type != "multipart/form-data":
        raise Refusal(415, "Send the recording as multipart/form-data, in a field called file.")
    parent = context.data_dir / "uploads"
    parent.mkdir(mode=0o700, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=parent) as folder:
        try:
            upload = await _receive(request, Path(folder), context.config.server.upload_mb)
        except FORM_ERRORS:
            raise Refusal(400, "The form cannot be read; send it again.") from None
        if not upload.files:
            raise Refusal(400, "The form holds no file; choose a recording.")
        try:
            yield upload
        except GaitidError as error:
            raise GaitidError(re.sub(rf"{re.escape(folder)}/\d+/", "", str(error))) from None


async def _receive(request: web.Request, folder: Path, limit_mb: float) -> Upload:
    left = limit_mb * 1e6
    too_large = Refusal(
        413, f"An upload may hold {limit_mb:g} MB; use the command line, or raise upload_mb."
    )
    if (request.content_length or 0) > left + MAX_PARTS * MAX_FIELD_BYTES:
        raise too_large
    upload, reader = Upload(), await request.multipart()
    for number in range(MAX_PARTS + 1):
        part = await reader.next()
        if part is None:
            return upload
        if not isinstance(part, BodyPartReader):
            raise ValueError("a nested form")
        if not part.filename:
            if text := await _text(part):
                upload.fields[part.name or ""] = text
            continue
        path = folder / str(number) / _plain_name(part.filename)
        path.parent.mkdir()
        with path.open("wb") as file:
            while chunk := await part.read_chunk(1 << 18):
                if (left := left - len(chunk)) < 0:
                    raise too_large
                await asyncio.to_thread(file.write, chunk)
        upload.files.append(path)
    raise Refusal(413, f"A form may hold {MAX_PARTS} files and fields; send fewer at a time.")


async def _text(part: BodyPartReader) -> str:
    data = b""
    while chunk := await part.read_chunk():
        if len(data := data + chunk) > MAX_FIELD_BYTES:
            raise ValueError("a field is too long")
    return data.decode().strip()


def _plain_name(filename: str) -> str:
    name = "".join(letter for letter in re.split(r"[/\\]", filename)[-1] if letter.isprintable())
    return name.encode()[-200:].decode(errors="ignore").strip(". ") or "recording"
