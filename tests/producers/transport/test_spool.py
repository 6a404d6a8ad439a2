import pytest

from gaitid_models.core.errors import GaitidError
from gaitid_producers.transport.kafka_link import FrameRecord
from gaitid_producers.transport.spool import Spool

RECORDS = [FrameRecord("topic", b"home/sensor", bytes([n, 0]) * 20) for n in range(200)]


def fill(folder, records, max_bytes=20_000):
    spool, dropped = Spool(folder, max_bytes), 0
    for record in records:
        spool.append(record)
        dropped += spool.trim()
    spool.close()
    return dropped


def drain(folder):
    spool, found = Spool(folder, 1 << 20), []
    while len(spool):
        found += spool.peek()[:7]
        spool.release(len(spool.peek()[:7]))
    spool.close()
    return found


def test_records_outlive_restarts_in_order_and_in_private(tmp_path):
    fill(tmp_path, RECORDS[:120])
    fill(tmp_path, RECORDS[120:])
    assert {path.stat().st_mode & 0o777 for path in tmp_path.glob("*.spool")} == {0o600}
    assert drain(tmp_path) == RECORDS
    assert not list(tmp_path.glob("*.spool"))


def test_the_oldest_go_when_it_is_full(tmp_path):
    dropped = fill(tmp_path, RECORDS, max_bytes=4000)
    assert 3000 < sum(path.stat().st_size for path in tmp_path.glob("*.spool")) <= 4000
    assert drain(tmp_path) == RECORDS[dropped:]


def test_damage_at_any_byte_keeps_the_records_before_it(tmp_path):
    fill(tmp_path, RECORDS[:3])
    (path,) = tmp_path.glob("*.spool")
    whole = path.read_bytes()
    for cut in range(len(whole)):
        kept = RECORDS[: max(0, cut - 10) // ((len(whole) - 10) // 3)]
        path.write_bytes(whole[:cut])
        assert drain(tmp_path) == kept
        path.write_bytes(whole[:cut] + bytes(4096))
        assert drain(tmp_path) in (kept, RECORDS[: len(kept) + 1])


def test_a_segment_that_vanishes_is_reported_as_lost(tmp_path):
    spool = Spool(tmp_path, 1 << 20)
    spool.append(RECORDS[0])
    next(tmp_path.glob("*.spool")).unlink()
    assert spool.peek() == [None]
    spool.close()


def test_a_newer_format_is_left_alone(tmp_path):
    path = tmp_path / "000000000001.spool"
    path.write_bytes(b"GAITSPOOL\x02...")
    with pytest.raises(GaitidError, match="newer gaitid"):
        Spool(tmp_path, 1 << 20)
    assert path.exists()


def test_one_producer_at_a_time(tmp_path):
    spool = Spool(tmp_path, 1 << 20)
    with pytest.raises(GaitidError, match="Another producer"):
        Spool(tmp_path, 1 << 20)
    spool.close()
