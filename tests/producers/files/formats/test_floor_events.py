import numpy as np
import pytest

from gaitid_models.core.kinds import Kind
from gaitid_models.core.samples import Layout
from gaitid_producers.devices.can.settings import CanSettings
from gaitid_producers.files import ReadOptions, open_recordings
from tests.producers.files.made import EPOCH_S, read, refusal, table, whole, write

_EVENTS = np.array(
    sorted(
        (round(0.5 * step + 0.03 * (cell // 2) + 0.4 * (1 - state), 2), x, y, state)
        for step in range(4)
        for cell in range(8)
        for x, y in [(16 * step + cell // 2, 5 + 4 * (step % 2) + cell % 2)]
        for state in (1, 0)
    )
)
T, CELLS = _EVENTS[:, 0], whole(_EVENTS[:, 1:])
X, Y, STATE = CELLS.T
CLEAN = table("time_s,x,y,state", T, CELLS)

SAME = {
    "clean": CLEAN,
    "semicolons": table("Time_S;X;Y;State", T, CELLS, sep=";").replace(".", ",").encode("utf-16"),
    "title and gaps": "Hall floor, 14 March\n\n" + CLEAN.replace("\n", "\n\n") + ",,,\nThe end\n",
    "reordered": table("state,y,x,note,time", STATE, Y, X, "hall", T),
    "words": table("time,column,row,pressed", T, X, Y, np.where(STATE, "TRUE", "FALSE")),
    "stated milliseconds": table("time_ms,x,y,state", whole(T * 1000), CELLS),
    "unstated milliseconds": table("time,x,y,state", whole(T * 1000), CELLS),
    "epoch": table("timestamp,x,y,state", whole((T + EPOCH_S) * 1000), CELLS),
    "dates": table("time,x,y,state", [f"14.03.2024 10:00:{t:06.3f}" for t in T], CELLS),
    "no header": table("", T, CELLS),
    "cut short": CLEAN + "2.5,1",
}


@pytest.mark.parametrize("name", SAME)
def test_reads_the_same_events(tmp_path, name):
    (recording,) = open_recordings(write(tmp_path, SAME[name]))
    samples = recording.read()
    assert recording.layout == Layout(Kind.FLOOR, pitch_m=0.0375, grid=(96, 16))
    np.testing.assert_array_equal(samples.values, CELLS)
    np.testing.assert_allclose(samples.time_s - samples.time_s[0], T, atol=1e-5)


def test_the_floor_grows_by_whole_tiles(tmp_path):
    (recording,) = open_recordings(write(tmp_path, CLEAN + "3,130,2,1\n"))
    assert recording.layout.grid == (136, 16)


def test_a_configured_floor_is_kept_to(tmp_path):
    path, floor = write(tmp_path, CLEAN), CanSettings(tiles=(8, 2), pitch_m=0.05)
    assert open_recordings(path, ReadOptions(floor=floor))[0].layout == floor.layout
    assert "tiles" in refusal(path, floor=CanSettings(tiles=(2, 2)))


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("0.1,3,4,2", "'2' for state"),
        ("0.1,-3,4,1", "'-3' for x"),
        ("0.1,3,4.5,1", "'4.5' for y"),
        ("0.1,99999999,4,1", "for x"),
        ("soon,3,4,1", "'soon' for time_s"),
        ("0.1,3,4,1,5,6", "more or fewer cells"),
    ],
)
def test_a_bad_event_is_named(tmp_path, row, words):
    rows = CLEAN.splitlines()
    message = refusal(write(tmp_path, "\n".join([*rows[:9], row, *rows[9:]])))
    assert "Line 10" in message and words in message


@pytest.mark.parametrize(
    ("header", "words"),
    [("time_s,x,y,sate", "rename 'sate' to 'state'"), ("tmie,x,y,state", "'tmie' to 'time_s'")],
)
def test_a_misspelt_column_gets_a_suggestion(tmp_path, header, words):
    assert words in refusal(write(tmp_path, table(header, T, CELLS)))


def test_rows_sorted_by_sensor_are_refused(tmp_path):
    order = np.lexsort((Y, X))
    assert "sort them" in refusal(write(tmp_path, table("t,x,y,state", T[order], CELLS[order])))


def test_a_silent_night_crosses_midnight(tmp_path):
    times = [f"{hour}:00:{t:06.3f}" for hour in ("22", "06") for t in T]
    samples, _ = read(write(tmp_path, table("time,x,y,state", times, np.tile(CELLS, (2, 1)))))
    assert len(samples) == 2 * len(T)
    assert samples.time_s[len(T)] - samples.time_s[len(T) - 1] >= 10
