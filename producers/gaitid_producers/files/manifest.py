"""Manifests: tables that list recordings with the person and role of each."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from gaitid_models.core.errors import GaitidError
from gaitid_producers.files import limits
from gaitid_producers.files.errors import no_column
from gaitid_producers.files.table.containers import open_sources
from gaitid_producers.files.table.rows import Row, TextTable

ENROL, PROBE, OTHER = "enrol", "probe", "other"

_COLUMNS = {
    "file": ("file", "filename", "path", "filepath", "recording"),
    "person": ("person", "subject", "participant", "personid", "subjectid", "name"),
    "role": ("role", "split"),
    "activity": ("activity",),
    "note": ("note", "notes", "comment"),
}
_ROLES = {
    **dict.fromkeys(("enrol", "enroll", "enrolment", "enrollment", "train", "gallery"), ENROL),
    **dict.fromkeys(("probe", "test"), PROBE),
    OTHER: OTHER,
}


@dataclass(frozen=True)
class ManifestRow:
    """One row. `role` is `enrol`, `probe` or `other`; `extra` is keyed by lower-case heading."""

    file: Path
    person: str
    role: str
    activity: str = ""
    note: str = ""
    extra: dict[str, str] = field(default_factory=dict)


def read_manifest(path: Path | str, *, need_roles: bool = True) -> list[ManifestRow]:
    """The entries, whose files all exist. Without `need_roles`, a missing role is `enrol`."""
    path = Path(path)
    required = ("file", "person", "role") if need_roles else ("file", "person")
    errors = []
    for source in open_sources(path):
        try:
            table = TextTable(source)
            rows = _filled_rows(table)
            header = _find_header(table.name, rows, required)
        except GaitidError as error:
            errors.append(error)
        else:
            return _entries(path.parent, table.name, header, rows, required)
    raise errors[0]


def _filled_rows(table: TextTable) -> Iterator[Row]:
    size = 0
    for row in table.rows():
        size += 1 + sum(len(cell) + 1 for cell in row.cells)
        if size > limits.MAX_MANIFEST_BYTES:
            raise GaitidError(
                f"{table.name} is larger than a manifest's limit of "
                f"{limits.size_text(limits.MAX_MANIFEST_BYTES)}: split it."
            )
        yield Row(row.line, [unicodedata.normalize("NFC", cell) for cell in row.cells])


def _key(heading: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", heading).casefold())


def _find_header(name: str, rows: Iterator[Row], required: tuple[str, ...]) -> list[str]:
    """The headings of the first row that has the required ones, under their own names."""
    best: list[str] = []
    for row in islice(rows, limits.MAX_TITLE_LINES):
        keys = [_key(cell) for cell in row.cells]
        header = [" ".join(cell.casefold().split()) for cell in row.cells]
        for column, spellings in _COLUMNS.items():
            if found := next((key for key in spellings if key in keys), None):
                header[keys.index(found)] = column
        if all(column in header for column in required):
            if twice := next((key for key in keys if key in _COLUMNS and keys.count(key) > 1), ""):
                raise GaitidError(f"{name} has two columns called {twice!r}: remove one.")
            return header
        if not best or len(set(header) & set(_COLUMNS)) > len(set(best) & set(_COLUMNS)):
            best = header
    missing = next(column for column in required if column not in best)
    raise no_column(name, missing, [text for text in best if text not in _COLUMNS], required)


def _entries(
    folder: Path, name: str, header: list[str], rows: Iterator[Row], required: tuple[str, ...]
) -> list[ManifestRow]:
    entries: list[ManifestRow] = []
    people: dict[str, str] = {}
    seen: dict[Path, tuple[int, ManifestRow]] = {}
    for line, cells in rows:
        where = f"Line {line} of {name}"
        row = {heading: "" for heading in header if heading}
        row |= {heading: cell for heading, cell in zip(header, cells, strict=False) if heading}
        if cells[0].startswith("#") or _key(row["file"]) in _COLUMNS["file"]:
            continue
        file = _locate(folder, row["file"])
        names_a_file = file or re.search(r"\.[A-Za-z]\w{1,3}$", row["file"])
        if not names_a_file and sum(map(bool, cells)) == 1:
            continue  # a caption or a footer
        if any(cells[len(header) :]):
            raise GaitidError(
                f"{where} has more cells than the header: put quotes round a cell that holds "
                "the separator."
            )
        if empty := next((column for column in required if not row[column]), None):
            raise GaitidError(f"{where} has no {empty}: fill it in or remove the line.")
        if file is None:
            raise GaitidError(
                f"{where} lists {row['file'][:200]!r}, which is not a file: give its path "
                "relative to the manifest."
            )
        person = " ".join(row["person"].split())
        entry = ManifestRow(
            file=file,
            person=people.setdefault(person.casefold(), person),
            role=_role(where, row.get("role") or ENROL),
            activity=unicodedata.normalize("NFKC", row.get("activity", "")).casefold().strip("."),
            note=row.get("note", ""),
            extra={key: value for key, value in row.items() if key not in _COLUMNS},
        )
        first_line, first = seen.setdefault(file.resolve(), (line, entry))
        if (first.person, first.role) != (entry.person, entry.role):
            raise GaitidError(
                f"{where} lists {row['file'][:200]!r} with another person or role than line "
                f"{first_line}: keep one of the two."
            )
        if first is entry:
            entries.append(entry)
    if not entries:
        raise GaitidError(f"{name} lists no recordings: add a line for each file.")
    return entries


def _role(where: str, text: str) -> str:
    if role := _ROLES.get(_key(text)):
        return role
    close = difflib.get_close_matches(_key(text)[:40], [ENROL, PROBE, OTHER], 1)
    remedy = f"did you mean {close[0]!r}?" if close else "use enrol, probe or other."
    raise GaitidError(f"{where} has the unknown role {text[:40]!r}: {remedy}")


def _locate(folder: Path, text: str) -> Path | None:
    """The file, also where the path was written on a system that ignores letter case."""
    try:
        if (folder / text).is_file():
            return folder / text
        found = folder
        for part in Path(text.replace("\\", "/")).parts:
            if not (found / part).exists():
                alike = [entry for entry in found.iterdir() if _fold(entry.name) == _fold(part)]
                if len(alike) != 1:
                    return None
                part = alike[0].name
            found /= part
        return found if found.is_file() else None
    except (OSError, ValueError):
        return None


def _fold(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
