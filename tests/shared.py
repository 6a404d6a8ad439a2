"""What tests need from outside the project. Each helper skips the test when it is missing."""

import csv
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
DATA = ROOT.parent / "shared" / "data"


def shared_data(*parts):
    path = DATA.joinpath(*parts)
    if not path.exists():
        pytest.skip(f"needs the recordings in ../shared/data/{'/'.join(parts)}")
    return path


def manifest_rows(name):
    """The rows of a shared set's manifest, with `file` as a full path."""
    path = shared_data(name, "manifest.csv")
    with path.open(newline="") as lines:
        return [{**row, "file": path.parent / row["file"]} for row in csv.DictReader(lines)]


def debian_program(name, package):
    found = shutil.which(name) or shutil.which(name, path="/usr/sbin")
    if found is None:
        pytest.skip(f"needs {name} from the Debian package {package}")
    return found
