"""One thing to read: a file, a packed file, a ZIP member or a worksheet."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from gaitid_models.core.errors import GaitidError
from gaitid_producers.files import limits
from gaitid_producers.files.table.text import split_lines


@dataclass(frozen=True)
class Source:
    """`lines()` reads from the start, a bounded list of lines at a time.

    `name` is for messages; `label` is what an archive or workbook calls the table. A file's own
    name is no part of its content, so a plain file has none.
    `first_line` is 0 where a header has been put before the file's own lines. `chunks()` reads
    its bytes, if it has any of its own, and `path` is set if they are a file's as it is stored.
    `notes` say what was lost before the lines were made.
    """

    name: str
    label: str
    lines: Callable[[], Iterator[list[str]]]
    first_line: int = 1
    chunks: Callable[[], Iterator[bytes]] = lambda: iter(())
    path: Path | None = None
    notes: tuple[str, ...] = ()

    @classmethod
    def of_bytes(
        cls, name: str, label: str, chunks: Callable[[], Iterator[bytes]], path: Path | None = None
    ) -> Source:
        return cls(name, label, lambda: split_lines(chunks(), name), 1, chunks, path)


def check_unpacked_size(name: str, stored_bytes: int, unpacked_bytes: int) -> None:
    if unpacked_bytes > limits.MAX_FILE_BYTES:
        raise too_large(name)
    if unpacked_bytes > limits.PACKING_ALLOWANCE_BYTES + limits.MAX_PACKING_RATIO * stored_bytes:
        raise GaitidError(
            f"{name} unpacks to more than {limits.MAX_PACKING_RATIO} times its size, which no "
            "recording does: unpack it yourself if it is one."
        )


def too_large(name: str) -> GaitidError:
    limit = limits.size_text(limits.MAX_FILE_BYTES)
    return GaitidError(f"{name} is larger than the limit of {limit}: split it into shorter files.")


def damaged(name: str, error: Exception) -> GaitidError:
    cause = " ".join(str(error).split())[:120].rstrip(".") or type(error).__name__
    return GaitidError(f"{name} is damaged or cut short ({cause}): copy or export it again.")
