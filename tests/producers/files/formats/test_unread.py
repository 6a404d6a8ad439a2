import gzip
import random

import pytest

from tests.producers.files.made import ACC, T, assert_is_walk, read, refusal, table, whole, write
from tests.producers.files.table.test_packed import zipped

NOISE = random.Random(0).randbytes(2000)
ACTILIFE = (
    "--- Data File Created By ActiGraph GT3X+ at 50 Hz ---\nEpoch Period (hh:mm:ss) 00:00:0{}\n---"
)
PNG = b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(9) + NOISE


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (PNG, "a picture"),
        (b"\xff\xd8\xff\xe0" + NOISE, "a picture"),
        (b"MD\xfc\x03" + NOISE, "Axivity CWA file: export the raw samples as CSV"),
        ("Device Identity\r\nDevice Type:GENEActiv\r\n", "GENEActiv"),
        ("HIERARCHY\nROOT Hips\n{\n" + table("", ACC, sep=" "), "BVH"),
        (table(ACTILIFE.format(5), whole(abs(ACC) * 9)), "activity counts"),
        (b"SQLite format 3\0" + NOISE, "SQLite"),
        (b"MATLAB 5.0 MAT-file" + NOISE, "MATLAB"),
        ('<?xml version="1.0"?>\n<mvnx/>', "XML"),
        (gzip.compress(b"\2P" + NOISE), "unpack it"),
        (b"\x90" + NOISE, "binary format"),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_a_refusal_names_the_format(tmp_path, content, words):
    assert words in refusal(write(tmp_path, content))


def test_an_archive_is_named_by_what_it_holds(tmp_path):
    members = {"log.bin": NOISE, "info.txt": "Serial Number: MOS2\nFirmware: 1.7.2\n"}
    assert ".gt3x" in refusal(zipped(tmp_path, members))
    assert "no recording among" in refusal(zipped(tmp_path, {"plot.png": PNG, "a.txt": "Hello"}))
    assert_is_walk(read(zipped(tmp_path, {"plot.png": PNG, "a.csv": table("", T, ACC)}))[0])


def test_raw_samples_under_the_same_title_are_read(tmp_path):
    assert_is_walk(read(write(tmp_path, table(ACTILIFE.format(0), ACC)))[0])
