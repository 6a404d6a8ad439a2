"""Small files that unpack or parse to very much. Each is read or refused in seconds."""

import gzip
import json
import zipfile

import pytest

from tests.producers.files.made import ACC, CLEAN, assert_is_walk, read, refusal, write
from tests.producers.files.table.test_json_tables import samples
from tests.producers.files.table.test_packed import workbook
from tests.producers.files.test_fuzz import bounded


@pytest.fixture(autouse=True)
def within_bounds():
    with bounded():
        yield


@pytest.mark.parametrize("blank", ["\n", ",,,\r\n"])
@pytest.mark.parametrize("place", ["before", "between", "after"])
def test_blank_lines_cost_nothing(tmp_path, blank, place):
    padding = blank * (2_000_000 // len(blank))
    between = CLEAN.replace("\n", "\n" + blank * 1000)
    text = {"before": padding + CLEAN, "between": between, "after": CLEAN + padding}[place]
    found, notes = read(write(tmp_path, gzip.compress(text.encode(), 1)))
    assert_is_walk(found)
    assert notes == ""


@pytest.mark.parametrize("line", ["#\n", "1\n"])
def test_endless_lines_without_data(tmp_path, line):
    path = write(tmp_path, gzip.compress((CLEAN * 8 + line * 8_000_000).encode(), 1))
    assert "export" in refusal(path)


def test_unused_strings_in_a_workbook(tmp_path):
    path = workbook(tmp_path, {"Data": [line.split(",") for line in CLEAN.splitlines()]})
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/moreStrings.xml", "<si><t>a</t></si>" * 500_000)
    assert "40 times its size" in refusal(path)


def test_a_huge_string_in_json(tmp_path):
    text = json.dumps({"photo": "a" * (6 << 20), "samples": samples(ACC)})
    assert "longer than 4 MiB" in refusal(write(tmp_path, text))


def test_a_new_key_in_each_row(tmp_path):
    rows = [row | {f"note {n}": "a"} for n, row in enumerate(samples(ACC))]
    assert_is_walk(read(write(tmp_path, json.dumps(rows)))[0])


def test_one_wide_row_above_many_narrow_ones(tmp_path):
    rows = [dict.fromkeys(map("key{}".format, range(900)), 1), *[{"a": 1}] * 100_000]
    assert "x, y and z" in refusal(write(tmp_path, json.dumps(rows)))
