"""One thing to read: a file, a packed file, a ZIP member or a worksheet."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from gaitid_models.core.errors import GaitidError
from gaitid_producers.files import limits
from gaitid_producers.files.table.text import split_lines


@dataclass(frozen=True)
class Source:
    """`lines()` reads from the start, a bounded list of lines at a time.

    `name` is for messages; `label` is what an archive or workbook calls the table. A plain file has
    none. `first_line` is 0 where a header has been put before the file's own lines. `chunks()`
    reads its bytes, if it has any of its own, and `path` is set if they are a file's as it is
    stored. `notes` say what was lost before the lines were made, and `delimiter` what parts their
    cells, if that is known.
    """

    name: str
    label: str
    lines: Callable[[], Iterator[list[str]]]
    first_line: int = 1
    chunks: Callable[[], Iterator[bytes]] = lambda: iter(())
    path: Path | None = None
    notes: tuple[str, ...] = ()
    delimiter: str = ""

    @classmethod
    def of_bytes(
        cls, name: str, label: str, chunks: Callable[[], Iterator[bytes]], path: Path | None = None
    ) -> Source:
        return cls(name, label, lambda: split_lines(chunks(), name), 1, chunks, path)


def check_unpacked_size(
    name: str, stored_bytes: int, unpacked_bytes: int, packing: tuple[int, int] = limits.PACKING
) -> None:
    allowance_bytes, ratio = packing
    if unpacked_bytes > limits.MAX_FILE_BYTES:
        limit = limits.size_text(limits.MAX_FILE_BYTES)
        raise GaitidError(f"{name} is larger than the limit of {limit}: split it up.")
    if unpacked_bytes > allowance_bytes + ratio * stored_bytes:
        raise GaitidError(
            f"{name} unpacks to more than {ratio} times its size, which no recording "
            "does: if it is one, save it as a plain CSV file."
        )


@contextmanager
def parsing(name: str) -> Iterator[None]:
    """Round a library's work on a file, where whatever it raises means that the file is damaged."""
    try:
        yield
    except GaitidError:
        raise
    except Exception as error:
        raise damaged(name, error) from None


def damaged(name: str, error: Exception) -> GaitidError:
    cause = " ".join(str(error).split())[:120].rstrip(".") or type(error).__name__
    return GaitidError(f"{name} is damaged or cut short ({cause}): copy or export it again.")
