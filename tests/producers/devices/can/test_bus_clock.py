import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaitid_producers.devices.can.bus_clock import FrameClock

NOW_S = 1.8e9


def test_unix_timestamps_are_kept():
    assert FrameClock().stamp(NOW_S - 0.01, NOW_S, fresh=True) == NOW_S - 0.01


def test_an_adapters_own_count_keeps_its_intervals():
    clock = FrameClock()
    stamps = [clock.stamp(12.0 + n / 100, NOW_S + n * n / 90, fresh=True) for n in range(3)]
    assert stamps == pytest.approx([NOW_S, NOW_S + 0.01, NOW_S + 0.02], abs=1e-6)


def test_frames_without_a_timestamp_take_the_hosts():
    clock = FrameClock()
    assert [clock.stamp(0.0, NOW_S + n, fresh=True) for n in range(2)] == [NOW_S, NOW_S + 1]


def test_a_counter_that_wraps_runs_on():
    clock = FrameClock()
    stamps = [clock.stamp((59.5 + n) % 60, NOW_S + n, fresh=True) for n in range(3)]
    assert stamps == [NOW_S, NOW_S + 1, NOW_S + 2]


@pytest.mark.parametrize("rate", [0.999, 1.001])
def test_drift_is_taken_out_only_while_the_floor_is_quiet(rate):
    def errors(busy):
        clock = FrameClock()
        for n in range(2000):
            yield clock.stamp(1 + n * rate, NOW_S + n, fresh=True) - NOW_S - n
            if busy:
                clock.changed(NOW_S + n)

    assert max(map(abs, errors(busy=False))) < 0.51
    assert abs(list(errors(busy=True))[-1]) == pytest.approx(2, abs=0.01)


def test_no_promise_passes_frames_that_are_still_waiting():
    clock = FrameClock()
    clock.stamp(NOW_S, NOW_S, fresh=True)
    assert clock.promise(NOW_S + 10, drained=False) == NOW_S
    assert clock.stamp(NOW_S + 1, NOW_S + 10, fresh=False) == NOW_S + 1


@given(st.lists(st.tuples(st.floats(), st.floats(-5, 5), st.booleans(), st.booleans())))
def test_stamps_keep_every_promise(steps):
    clock, now_s, latest_s = FrameClock(), NOW_S, 0.0
    for raw_s, later_s, fresh, changed in steps:
        now_s += later_s
        stamp_s = clock.stamp(raw_s, now_s, fresh=fresh)
        if changed:
            clock.changed(now_s)
        assert latest_s <= stamp_s < NOW_S + 1e6
        latest_s = clock.promise(now_s + 0.3, drained=fresh)
        assert latest_s >= stamp_s
