import numpy as np
import pytest

from tests.producers.files.exports import (
    EPOCH_MS,
    INDEX,
    NOT_ACCELERATION,
    UNCLEAR,
    WITH_GRAVITY,
    WITHOUT_GRAVITY,
    in_turn,
    xyz,
)
from tests.producers.files.made import (
    ACC,
    CLEAN,
    EPOCH_S,
    GRAVITY,
    GYRO,
    LINEAR,
    G,
    T,
    assert_is_walk,
    lines,
    read,
    refusal,
    stamps,
    table,
    whole,
    write,
)
from tests.shared import shared_data


@pytest.mark.parametrize("name", WITH_GRAVITY)
def test_reads_the_walk_with_gravity(tmp_path, name):
    assert_is_walk(read(write(tmp_path, WITH_GRAVITY[name]))[0])


@pytest.mark.parametrize("name", WITHOUT_GRAVITY)
def test_reads_gravity_free_data_and_says_so(tmp_path, name):
    samples, notes = read(write(tmp_path, WITHOUT_GRAVITY[name]))
    assert_is_walk(samples, LINEAR)
    assert "no gravity" in notes


@pytest.mark.parametrize("name", UNCLEAR)
def test_names_the_flag_that_settles_an_unclear_file(tmp_path, name):
    content, words, options = UNCLEAR[name]
    path = write(tmp_path, content)
    message = refusal(path)
    assert [word for word in words if word not in message] == []
    assert_is_walk(read(path, **options)[0])


@pytest.mark.parametrize("unit", [None, "m/s2"])
@pytest.mark.parametrize("name", NOT_ACCELERATION)
def test_never_takes_another_sensor_for_the_accelerometer(tmp_path, name, unit):
    assert "export the accelerometer" in refusal(write(tmp_path, NOT_ACCELERATION[name]), unit=unit)


@pytest.mark.parametrize("header", ["time,x,y,z", "time,seconds_elapsed,x,y,z", ""])
@pytest.mark.parametrize("gyro", [GYRO, GYRO * 57, GYRO / 50 + [0.5, -0.4, 0.3]])
def test_asks_about_an_unnamed_gyroscope(tmp_path, header, gyro):
    times = [EPOCH_MS, T] if "elapsed" in header else [T]
    assert "--unit" in refusal(write(tmp_path, table(header, *times, gyro)))


def bare(values, time_s=T):
    return table("time,seconds_elapsed,z,y,x", (EPOCH_S + time_s) * 1e9, time_s, values[:, ::-1])


def test_a_renamed_table_of_sensor_logger_goes_by_its_movement(tmp_path):
    steps = LINEAR * [0.1, 1, 1]
    samples, notes = read(write(tmp_path, bare(steps)))
    assert_is_walk(samples, steps)
    assert "gyroscope" in notes and "no gravity" in notes
    assert "--unit" in refusal(write(tmp_path, bare(GYRO * 2)))
    faint = write(tmp_path, bare(steps / 5))
    assert "--unit" in refusal(faint)
    assert_is_walk(read(faint, unit="m/s2")[0], steps / 5)


def test_a_real_walk_without_gravity_is_told_from_a_real_gyroscope(tmp_path):
    walk = np.loadtxt(shared_data("pocket", "p01", "wlk_7.csv"), delimiter=",", skiprows=1)
    linear = walk[:, 1:] - walk[:, 1:].mean(axis=0)
    assert_is_walk(read(write(tmp_path, bare(linear, walk[:, 0])))[0], linear, walk[:, 0])
    foot = shared_data("formats", "acceleration", "xio_foot_walk.csv")
    rows = np.loadtxt(foot, delimiter=",", skiprows=1)[6000:12_000]
    for gyro in (rows[:, 1:4], np.radians(rows[:, 1:4])):
        assert "--unit" in refusal(write(tmp_path, bare(gyro, rows[:, 0])))


def test_a_second_person_far_down_the_table_is_noticed(tmp_path):
    values, time_s = np.tile(ACC, (30, 1)), np.arange(30 * len(T)) / 50
    path = write(tmp_path, table("user,t,x,y,z", "1", time_s, values) + table("", "2", T, ACC))
    assert '--columns "user=1"' in refusal(path)
    assert_is_walk(read(path, columns="user=2")[0])


def test_sensors_in_turn_without_a_column_that_says_so_are_refused(tmp_path):
    path = write(tmp_path, in_turn(lines(T, ACC), lines(T + 0.01, ACC[::-1, ::-1])))
    assert "several sensors in turn" in refusal(path)


def test_a_clock_that_goes_wrong_far_down_the_table_is_noticed(tmp_path):
    time_s = np.arange(100 * len(T)) / 50
    time_s[15_000:] = 300 + time_s[15_000:] % 0.9
    path = write(tmp_path, table("time_s,x,y,z", time_s, np.tile(ACC, (100, 1))))
    assert "out of order" in refusal(path)


@pytest.mark.parametrize("pull", [[6.4, 0, 0], [0, 5, 3]])
def test_gravity_is_added_to_a_linear_part_with_a_steady_pull(tmp_path, pull):
    header = "time," + xyz("gravity$") + "," + xyz("acceleration$")
    path = write(tmp_path, table(header, T, GRAVITY / G, (LINEAR + pull) / G))
    assert_is_walk(read(path)[0], ACC + pull)
    assert_is_walk(read(write(tmp_path, table(header, T, GRAVITY, ACC)))[0])


@pytest.mark.parametrize("counts", [1000, 1024])
def test_a_rest_tells_mg_from_counts_of_1024(tmp_path, counts):
    values = np.where(T[:, None] < 2, GRAVITY[0] + LINEAR / 100, ACC)
    path = write(tmp_path, table("time," + xyz("acc_@"), T, whole(values / G * counts)))
    assert_is_walk(read(path)[0], values)


@pytest.mark.parametrize("name", ["acc_@", "linear_acc_@", "@"])
@pytest.mark.parametrize(
    ("speed", "size"), [(1.55, [0.4, 1.1, 1]), (1, 1 / G)], ids=["run", "walk"]
)
def test_gait_without_gravity_may_be_in_g(tmp_path, name, speed, size):
    path = write(tmp_path, table("time," + xyz(name), T / speed, LINEAR * size))
    assert "--unit" in refusal(path)


def test_a_heading_that_says_linear_does_not_say_the_unit(tmp_path):
    irregular = np.random.default_rng(0).normal(0, 0.3, LINEAR.shape)
    assert "--unit" in refusal(write(tmp_path, table("time," + xyz("linear_acc_@"), T, irregular)))


@pytest.mark.parametrize("header", ["", "time,x,y,z"])
@pytest.mark.parametrize(
    "values",
    [
        [0, 0.1, 0.95] + 0.03 * np.sin(2 * np.pi * T[:, None] * [0.9, 0.9, 1.8]),
        GRAVITY / G * (1 + np.random.default_rng(0).normal(0, 0.001, (len(T), 1))),
    ],
    ids=["a hip in metres", "a magnetometer"],
)
def test_unlabelled_columns_near_one_are_not_taken_for_g(tmp_path, header, values):
    assert "--unit g if" in refusal(write(tmp_path, table(header, T, values)))


def test_says_which_of_several_sets_of_columns_it_read(tmp_path):
    notes = read(write(tmp_path, WITH_GRAVITY["g-force and linear in turn"]))[1]
    assert "read gFx,gFy,gFz, which hold gravity" in notes


def test_headings_without_values_are_named(tmp_path):
    assert "no values under X, Y, Z" in refusal(write(tmp_path, table("Time,X,Y,Z", T)))


def test_gravity_under_the_name_of_acceleration_is_noted(tmp_path):
    assert "gravity alone" in read(write(tmp_path, table("t,ax,ay,az", T, GRAVITY)))[1]


def test_asks_whether_small_gravity_free_values_are_in_g(tmp_path):
    path = write(tmp_path, table("time," + xyz("Acceleration$"), T, LINEAR / G))
    assert "--unit" in refusal(path)
    assert_is_walk(read(path, unit="g")[0], LINEAR)


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%Y-%m-%d %H:%M:%S.%f+00:00",
        "%Y-%m-%d %H:%M:%S.%f+0000 [Europe/London]",
        "%Y/%m/%d %H:%M:%S.%f",
        "%d/%m/%Y %H:%M:%S.%f",
        "%m/%d/%Y %I:%M:%S.%f %p",
        "%d.%m.%y %H:%M:%S,%f",
        "%d %b %Y %H:%M:%S.%f",
        "%d-%b-%Y %H:%M:%S.%f",
        "%a, %d %B %Y %H:%M:%S.%f GMT",
        "%B %d, %Y %H:%M:%S.%f",
        "%Y%m%d_%H%M%S.%f",
        "%Y-%m-%d_%H-%M-%S_%f",
    ],
)
def test_every_date_spelling_gives_the_same_times(tmp_path, form):
    samples, _ = read(write(tmp_path, table("time;x;y;z", stamps(form), ACC, sep=";")))
    np.testing.assert_allclose(samples.time_s, EPOCH_S + T, rtol=0, atol=1e-5)


@pytest.mark.parametrize("days", [("01/02/2024", "02/02/2024"), ("02/01/2024", "02/02/2024")])
def test_a_date_that_reads_both_ways_still_crosses_midnight(tmp_path, days):
    times = [f"{days[time < '12']} {time}" for time in stamps("%H:%M:%S.%f")]
    assert_is_walk(read(write(tmp_path, table("time,x,y,z", times, ACC)))[0])


def test_repeated_rows_and_a_pause_after_the_first_are_kept(tmp_path):
    rows = np.repeat(INDEX, 1 + (INDEX % 3 == 0))
    time_s = np.where(INDEX > 0, T + 40, T)[rows]
    samples, _ = read(write(tmp_path, table("time,gFx,gFy,gFz", time_s, ACC[rows] / G)))
    assert_is_walk(samples, ACC[rows], time_s)


@pytest.mark.parametrize(
    "row", ["1.0,NaN,1,2", "1.0,,,", "1.0,#VALUE!,1,2", "1.0,inf,1,2", "1.0,1e30,1,2", "1.0,2"]
    + ["oops,1,2,3", "1.0,1,2,31.02,1,2,3", "9999.0,1,2,3", "-9999.0,1,2,3"],
)  # fmt: skip
def test_a_damaged_row_is_skipped_and_named(tmp_path, row):
    rows = CLEAN.splitlines()
    samples, notes = read(write(tmp_path, "\n".join([*rows[:51], row, *rows[51:]])))
    assert_is_walk(samples)
    assert "1 row (line 52)" in notes


def test_a_last_line_cut_short_is_skipped(tmp_path):
    samples, notes = read(write(tmp_path, CLEAN + "8.000,0.12,-"))
    assert_is_walk(samples)
    assert "line 402" in notes


def test_a_file_that_is_mostly_damaged_is_refused(tmp_path):
    rows = CLEAN.splitlines()
    rows[60::2] = [row + "x" for row in rows[60::2]]
    assert "line 61" in refusal(write(tmp_path, "\n".join(rows)))


def test_commas_in_both_roles_are_refused(tmp_path):
    assert "semicolons" in refusal(write(tmp_path, CLEAN.replace(".", ",")))


def test_a_misspelt_column_gets_a_suggestion(tmp_path):
    assert "'az_mps2'?" in refusal(write(tmp_path, CLEAN), columns="ax,ay,az_mps")


def test_a_packet_counter_shows_lost_samples(tmp_path):
    kept = (INDEX < 100) | (INDEX > 120)
    path = write(tmp_path, table("Counter,ax,ay,az", INDEX[kept], ACC[kept]))
    assert_is_walk(read(path, rate_hz=50)[0], ACC[kept], T[kept])


def test_flags_that_contradict_the_file_are_noted(tmp_path):
    samples, notes = read(write(tmp_path, CLEAN), unit="g", rate_hz=100)
    assert_is_walk(samples, ACC * G, T / 2)
    assert "header says m/s²" in notes and "times say 50" in notes


def test_a_clean_file_needs_no_notes(tmp_path):
    assert read(write(tmp_path, CLEAN))[1] == ""


@pytest.mark.parametrize(
    ("name", "options", "count", "duration_s", "median_mps2"),
    [
        ("actigraph_raw.csv", {}, 1489, 1488 / 80, 10.43),
        ("axivity_ax3.csv", {}, 210, 2.11, 10.37),
        ("axivity_ax6.csv", {"unit": "g"}, 210, 2.11, 0.71),
        ("ngimu.csv", {}, 499, 9.98, 9.81),
        ("x_imu3.csv", {}, 500, 10.0, 9.79),
        ("phyphox_linear.csv", {}, 622, 6.16, 2.30),
        ("xio_foot_walk.csv", {}, 16539, 41.62, 9.83),
        ("xsens_old.txt", {}, 953, 952 / 50, 9.76),
        ("xsens_mtw.txt", {}, 994, 993 / 100, 9.81),
        ("xsens_dot.csv", {}, 381, 6.33, 0.89),
        (
            "raw_counts_no_header.txt",
            {"columns": "1,2,3", "unit": "16384/g", "rate_hz": 100},
            *(300, 2.99, 9.85),
        ),
    ],
)
def test_real_exports(name, options, count, duration_s, median_mps2):
    samples, notes = read(shared_data("formats", "acceleration", name), **options)
    assert len(samples) == count
    assert np.ptp(samples.time_s) == pytest.approx(duration_s, abs=0.006)
    assert np.median(np.linalg.norm(samples.values, axis=1)) == pytest.approx(
        median_mps2, abs=0.006
    )
    assert ("no gravity" in notes) == (median_mps2 < 5)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("actigraph_epoch_counts.csv", ["activity counts"]),
        ("axivity_ax6.csv", ["--unit"]),
        ("raw_counts_no_header.txt", ["--columns", "--unit", "--rate"]),
    ],
)
def test_real_exports_that_cannot_be_read_as_they_are(name, words):
    message = refusal(shared_data("formats", "acceleration", name))
    assert all(word in message for word in words)
