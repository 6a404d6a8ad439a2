"""Encodings, delimiters, numbers and the limits on them."""

import gzip
import math
import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaitid_producers.files import limits
from gaitid_producers.files.table.containers import open_sources
from gaitid_producers.files.table.numbers import find_decimal_mark, to_number, to_numbers
from gaitid_producers.files.table.rows import TextTable
from gaitid_producers.files.table.text import decode_text, split_lines
from tests.producers.files.made import ACC, CLEAN, T, assert_is_walk, lines, read, refusal, write

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


def open_table(path):
    return TextTable(open_sources(path)[0])


@given(
    encoding=st.sampled_from(ENCODINGS),
    sep=st.sampled_from([",", ", ", ";", "; ", "\t", "|"]),
    end=st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]),
    title=st.sampled_from(
        ["", "Walk of Zoë, 14 March\n\n", "# a\n# b: 1\n", "AccelerationTable;3;\n"]
    ),
    case=st.sampled_from([str.lower, str.upper, str.title]),
    order=st.permutations(range(4)),
    flags=st.sets(st.sampled_from(["comma", "quotes", "trailing", "gaps", "gzip"])),
)
def test_however_it_is_saved_it_reads_the_same(
    tmp_path, encoding, sep, end, title, case, order, flags
):
    header = case("time (s),acc x (m/s²),acc y (m/s²),acc z (m/s²)")
    rows = [line.split(",") for line in [header, *lines(T, ACC)]]
    if "comma" in flags:
        rows = [[cell.replace(".", ",") for cell in row] for row in rows]
    if "quotes" in flags or "comma" in flags and "," in sep:
        rows = [[f'"{cell}"' for cell in row] for row in rows]
    text = [sep.join(row[index] for index in order) + sep * ("trailing" in flags) for row in rows]
    if "gaps" in flags:
        text[1:1], text[9:9], text[-3:-3] = [""], [sep * 3], ["  "]
    data = (title + "\n".join(text)).replace("\n", end).encode(encoding)
    samples, notes = read(write(tmp_path, gzip.compress(data) if "gzip" in flags else data))
    assert_is_walk(samples, atol=1e-5)
    assert notes == ""


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_decodes_text(encoding):
    assert decode_text('name = "Zoë"\r\nport = 1\r'.encode(encoding)) == 'name = "Zoë"\nport = 1\n'


def test_fields_filled_with_zero_bytes_are_still_text():
    title = b"".join(b"Notes %d," % n + bytes(200) + b"\r\n" for n in range(5))
    (lines,) = split_lines([title + b"0.01,0.1,0.2,9.8\r\n"], "file")
    assert lines == [*(f"Notes {n}," for n in range(5)), "0.01,0.1,0.2,9.8"]


@given(st.text("ab1,é€\r\n", max_size=60), st.integers(4, 9), st.sampled_from(ENCODINGS[1:3]))
def test_lines_do_not_depend_on_where_chunks_end(text, size, encoding):
    data = text.encode(encoding)
    chunks = [data[at : at + size] for at in range(0, len(data), size)]
    found = [line for block in split_lines(chunks, "file") for line in block]
    assert list(filter(None, found)) == text.split()


def test_line_numbers_survive_a_chunk_that_ends_inside_a_line_end():
    assert sum(split_lines([b"a\r", b"\nb\r", b"\r\nc"], "file"), []) == ["a", "b", "c"]


@pytest.mark.parametrize(
    ("cell", "decimal", "value"),
    [
        ("9.81E0", ".", 9.81),
        ("−1,5", ",", -1.5),
        ("1,234", ",", 1.234),
        ("1,234", ".", 1234),
        ("1.234", ",", 1234),
        ("1.234,5", ",", 1234.5),
        ("1 234,5", ",", 1234.5),
        ("1'234.5", ".", 1234.5),
        ("(2.5)", ".", -2.5),
        ("2.5-", ".", -2.5),
        ("０．５", ".", 0.5),
        ('="007"', ".", 7),
    ],
)
def test_spellings_of_numbers(cell, decimal, value):
    assert to_number(cell, decimal) == value
    assert to_numbers([cell], decimal)[0].tolist() == [value]


def test_missing_cells_are_told_from_text():
    values, text = to_numbers(["1", "", "n/a", "1_0", "ca. 3"])
    assert values[0] == 1 and all(map(math.isnan, values[1:]))
    assert text == [3, 4]


@pytest.mark.parametrize(
    ("cells", "mark"),
    [
        (["0,010", "9,812"], ","),
        (["1,024", "9.5"], "."),
        (["1,024", "998"], "."),
        (["0.5", "0,5"], ""),
        (["1.024", "998"], ","),
        (["1.024;100", "1.031;120"], "."),
    ],
)
def test_finds_the_decimal_mark(cells, mark):
    assert find_decimal_mark(cell.split(";") for cell in cells) == mark


def test_a_quoted_cell_may_hold_a_line_break(tmp_path):
    rows = list(open_table(write(tmp_path, 'a,b\n1,"two\nlines"\n3,4\n')).rows())
    assert rows[1:] == [(2, ["1", "two lines"]), (4, ["3", "4"])]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "is empty"),
        (b"\n \n", "is empty"),
        (b"time,x,y,z\n", "no rows"),
        (bytes(range(256)) * 9, "binary"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "xlsx"),
        (b'{\n "a": [1, 2]\n}', "JSON"),
        (b"1," * limits.MAX_LINE_CHARS, "limit of 1 MiB"),
        ((b"1," * 20_000 + b"\n") * 3, "16,384 columns"),
        (b"words\n" * 3_000 + CLEAN.encode(), "first 2,000 lines"),
        (gzip.compress(CLEAN.encode())[:-99], "cut short"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_says_why_a_file_is_refused(tmp_path, content, words):
    assert words in refusal(write(tmp_path, content))


def test_refuses_what_is_not_a_file(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    assert "pipe or a device" in refusal(tmp_path / "pipe")
    assert "folder" in refusal(tmp_path)
    assert "does not exist" in refusal(tmp_path / "none.csv")


def test_refuses_a_huge_file_without_reading_it(tmp_path):
    path = write(tmp_path, CLEAN)
    os.truncate(path, limits.MAX_FILE_BYTES + 1)
    assert "limit of 16 GiB" in refusal(path)
    path.unlink()


def test_refuses_a_file_that_unpacks_without_end(tmp_path):
    packed = gzip.compress(CLEAN.encode()) + gzip.compress(bytes(8 << 20)) * 400
    assert "times its size" in refusal(write(tmp_path, packed))
