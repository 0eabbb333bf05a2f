"""Text exports, written as each vendor's software lays them out."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from myoguard.core.errors import InputError, MissingRateError

WITHOUT_RATE = ("biometrics", "arduino plotter")


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_an_export_gives_its_emg_and_nothing_else(made, read_content, export_name, line_end):
    options = {"rate_hz": 2000} if export_name in WITHOUT_RATE else {}
    recording = read_content(made.texts[export_name].replace("\n", line_end), **options)
    assert_array_equal(recording.samples[:], made.emg)
    assert recording.notes["format"] == export_name.split()[0]
    assert (recording.rate_hz, recording.trials) == (2000, ())


@pytest.mark.parametrize("name", WITHOUT_RATE)
def test_an_export_without_a_rate_asks_for_it(made, read_content, name):
    with pytest.raises(MissingRateError):
        read_content(made.texts[name])


@pytest.mark.parametrize(
    ("name", "channels", "unit"),
    [
        ("labchart", ("Biceps", "Triceps"), "mV"),
        ("biopac", ("EMG (5 - 250 Hz w/notch)", "EMG 2"), "mV"),
        ("biometrics", ("Flexor", "Extensor"), "mV"),
        ("shimmer capture", ("EMG CH1 CAL", "EMG CH2 CAL"), "mV"),
        ("labview", ("Voltage_0", "Voltage_1"), "V"),
        ("delsys", ("Biceps (1): EMG 1", "Triceps (2): EMG 1"), ""),
        ("arduino plotter", ("flexor", "extensor"), ""),
    ],
)
def test_names_and_units_come_from_the_header(made, read_content, name, channels, unit):
    recording = read_content(made.texts[name], rate_hz=2000)
    assert (recording.channels, recording.unit) == (channels, unit)
    left_out = ["Integrated EMG" in each for each in recording.notes["warnings"]]
    assert left_out == [True] * (name == "biopac")


@pytest.mark.parametrize(
    "name",
    ["labchart", "biopac", "labview", "delsys", "opensignals", "shimmer", "openbci", "brainflow"],
)
def test_the_stated_start_is_noted(made, read_content, name):
    assert read_content(made.texts[name]).notes["started"].startswith("2025-01-02T09:00:00")


def test_labchart_blocks_are_joined_with_a_warning_unless_they_differ(made, read_content):
    text = made.texts["labchart in two blocks"]
    assert "2 blocks" in read_content(text).notes["warnings"][0]
    with pytest.raises(InputError, match="blocks differ in Interval"):
        read_content(text.replace("0.5 ms", "1 ms", 1))


def test_a_plotter_line_with_other_names_is_no_sample(made, read_content):
    text = made.texts["arduino plotter"]
    with pytest.raises(InputError, match=r"line 241.*--bad-lines-as-gaps"):
        read_content(text + "extensor:1,flexor:2\n" + text, rate_hz=2000)


def test_whole_numbers_after_an_arrow_are_two_channels(made, read_content):
    text = "".join(f"12:01:02.{n:03} -> {a:g},{b:g}\n" for n, (a, b) in enumerate(made.counts))
    assert_array_equal(read_content(text).samples[:], made.counts)


@pytest.mark.parametrize("separator", ["\t", ",", ";"])
def test_brainflow_with_decimal_commas_gives_its_boards_channels(read_content, separator):
    table = np.random.default_rng(0).normal(size=(300, 24)).round(6)
    table[:, 0], table[:, 22] = np.arange(300) % 256, 1.7e9 + np.arange(300) / 250
    lines = (separator.join(f"{x:.6f}" for x in row).replace(".", ",") for row in table)
    recording = read_content("\n".join(lines))
    assert_array_equal(recording.samples[:], table[:, 1:9])
    assert recording.rate_hz == 250


@pytest.mark.parametrize("decimal", [".", ","])
def test_an_old_ganglion_file_has_four_channels_before_the_accelerometer(read_content, decimal):
    emg = np.random.default_rng(0).normal(0, 30, (50, 4)).round(2)
    body = "".join(
        f"{n}, {', '.join(f'{x:.2f}' for x in row)}, 0.000, 0.000, 0.000, ".replace(".", decimal)
        + "10:00:00.000\n"
        for n, row in enumerate(emg)
    )
    recording = read_content("%OpenBCI Raw EEG Data\n%\n%Sample Rate = 200.0 Hz\n" + body)
    assert_array_equal(recording.samples[:], emg)


def test_grouped_thousands_among_opensignals_counts_are_refused(made, read_content):
    header = "".join(made.texts["opensignals"].splitlines(keepends=True)[:3])
    text = (
        header.replace('"convertedValues": 1', '"convertedValues": 0') + "0\t32.900\t32.772\n" * 20
    )
    with pytest.raises(InputError, match=r"line 4.*'32\.900'.*thousands"):
        read_content(text)


def test_an_unknown_header_is_not_called_damaged(read_content):
    with pytest.raises(InputError, match="header is incomplete or laid out") as refusal:
        read_content("Application:, Trigno Discover (9)\n" + "1,2,3\n" * 50)
    assert "damaged" not in str(refusal.value)


def test_a_git_lfs_pointer_is_named_as_such(read_content):
    with pytest.raises(InputError, match="git lfs pull"):
        read_content("version https://git-lfs.github.com/spec/v1\noid sha256:4d7a\nsize 12345\n")


@pytest.mark.parametrize(
    "save",
    [
        lambda table: table.to_csv(),
        lambda table: table.to_csv(index=False),
        lambda table: table.to_csv(index=False, header=False, sep=";", decimal=","),
        lambda table: table.to_csv(index=False, header=False, sep=" ", float_format="%.18e"),
    ],
)
def test_a_brainflow_table_that_was_saved_again_gives_its_boards_channels(read_content, save):
    table = np.random.default_rng(0).normal(size=(300, 24)).round(6)
    table[:, 0], table[:, 22], table[:, 23] = np.arange(300) % 256, 1.7e9 + np.arange(300) / 250, 0
    table[:, 13:22] = 0
    recording = read_content(save(pd.DataFrame(table)))
    assert_array_equal(recording.samples[:], table[:, 1:9])
    assert recording.rate_hz == 250


def test_a_log_that_ends_in_a_unix_time_and_a_label_is_not_brainflows(made, read_content):
    text = made.rows(made.counts, 1.7e9 + 10 * made.time, np.arange(240) // 120)
    recording = read_content(text)
    assert_array_equal(recording.samples[:], made.counts)
    assert (len(recording.trials), recording.unit) == (2, "")


def test_a_log_as_wide_as_a_ganglions_table_keeps_its_twelve_channels(made, read_content):
    emg, rows = np.tile(made.emg, 6), np.arange(240)
    text = made.rows(rows, emg, 1.7e9 + 10 * made.time, rows // 120, separator=",")
    assert_array_equal(read_content(text).samples[:], emg)


def test_biopacs_counts_are_no_sample_however_they_are_written(made, read_content):
    text = made.texts["biopac"].replace("\t240", "\t2.40E+02")
    assert_array_equal(read_content(text).samples[:], made.emg)


def test_biopacs_counts_are_no_sample_once_the_header_is_deleted(made, read_content):
    recording = read_content(
        "milliSec\tCH1\tCH2\n\t240\t240\n" + made.rows(1000 * made.time, made.emg)
    )
    assert_array_equal(recording.samples[:], made.emg)
    assert recording.rate_hz == 2000
    assert "line 2 counts the samples" in recording.notes["warnings"][0]


@pytest.mark.parametrize("counts", ["", "240\t240\n"])
def test_a_whole_first_sample_is_not_taken_for_biopacs_counts(made, read_content, counts):
    header = "t.acq\n0.5 msec/sample\n2 channels\nEMG 1\nmV\nEMG 2\nmV\nCH1\tCH2\n"
    recording = read_content(header + counts + made.rows(made.counts))
    assert_array_equal(recording.samples[:], made.counts)


LABCHART = "Interval=\t0.5 ms\nChannelTitle=\tBiceps\tTriceps\n"


@pytest.mark.parametrize("timed", [True, False])
def test_labcharts_event_markers_shift_no_channel(made, read_content, timed):
    text = LABCHART + made.rows(*[made.time] * timed, made.emg, np.arange(240) == 100)
    assert_array_equal(read_content(text).samples[:], made.emg)


def test_labcharts_time_and_date_are_no_channels_when_the_first_row_has_a_gap(made, read_content):
    rows = [f"{t}\t1/2/2025\t{a}\t{b}\n" for t, (a, b) in zip(made.time, made.emg, strict=True)]
    rows[0] = rows[0].rpartition("\t")[0] + "\t\n"
    recording = read_content(LABCHART + "".join(rows))
    assert_array_equal(recording.samples[1:], made.emg[1:])


def test_labcharts_calculated_channels_are_left_out(made, read_content):
    header = LABCHART.replace("Triceps", "Rect Fem\tRMS Biceps")
    recording = read_content(header + made.rows(made.time, made.emg, abs(made.emg[:, 0])))
    assert recording.channels == ("Biceps", "Rect Fem")


def test_a_shimmers_battery_is_not_its_emg(made, read_content):
    header = "S_Timestamp_Unix_CAL\tS_VSenseBatt_CAL\nms\tmV\n"
    with pytest.raises(InputError, match="no column looks like EMG"):
        read_content(header + made.rows(1000 * made.time, made.counts[:, 0]))


def test_a_delsys_channel_without_a_rate_is_named(made, read_content):
    text = made.texts["delsys"].replace("EMG 1 (2000Hz), \n", "EMG 1, \n")
    with pytest.raises(InputError, match=r"Triceps \(2\): EMG 1 without a rate"):
        read_content(text)
