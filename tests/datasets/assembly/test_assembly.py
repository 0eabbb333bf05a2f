import numpy as np
import pandas as pd
import pytest

from myoguard.core.errors import InputError
from myoguard.datasets.readers import read_file

EMG = np.random.default_rng(1).normal(size=600).round(3)
COUNT = np.arange(600)


@pytest.fixture
def read(tmp_path):
    def run(columns, header=True, **options):
        pd.DataFrame(columns).to_csv(tmp_path / "x.csv", index=False, header=header)
        return read_file(tmp_path / "x.csv", **options)

    return run


@pytest.mark.parametrize(
    ("title", "times", "rate_hz"),
    [
        ("time", (COUNT / 2048).round(4), 2048),
        ("Time (ms)", COUNT * 0.5, 2000),
        ("t_us", COUNT * 800, 1250),
        ("timestamp", 1_700_000_000_000 + 5 * COUNT, 200),
        ("timestamp", pd.date_range("2024-01-01 12:00:00.001", periods=600, freq="2ms"), 500),
    ],
)
def test_the_rate_comes_from_the_time_column(read, title, times, rate_hz):
    recording = read({title: times, "emg": EMG})
    assert (recording.rate_hz, recording.channels) == (rate_hz, ("emg",))
    assert not recording.notes["warnings"]


@pytest.mark.parametrize("others", [{}, {"time": COUNT}, {"sample": COUNT}])
def test_the_rate_is_never_guessed(read, others):
    with pytest.raises(InputError, match="--rate"):
        read({**others, "emg": EMG})


@pytest.mark.parametrize(("title", "step"), [("time", 0.001), ("counter", 1)])
def test_lost_rows_are_reported_and_do_not_bend_the_rate(read, title, step):
    recording = read({title: (COUNT + 50 * (COUNT > 99)) * step, "emg": EMG}, rate_hz=1000)
    (warning,) = recording.notes["warnings"]
    assert warning.startswith("uneven time steps")


def test_a_rate_that_contradicts_the_file_is_used_with_a_warning(read):
    recording = read({"time": COUNT / 1000, "emg": EMG}, rate_hz=500)
    assert recording.rate_hz == 500
    assert "gives 1000 Hz" in recording.notes["warnings"][0]


def test_repeated_samples_are_reported(read):
    doubled = {name: np.repeat(EMG[20 * n : 20 * n + 300], 2) for n, name in enumerate("abc")}
    assert "repeated samples: 50%" in read(doubled, rate_hz=200).notes["warnings"][0]


def test_channels_are_chosen_by_name_number_or_wildcard(read):
    columns = {"time": COUNT / 1000, "EMG a": EMG, "EMG b": -EMG, "Force": 2 * EMG}
    assert read(columns).channels == read(columns, channels="emg*").channels == ("EMG a", "EMG b")
    chosen = read(columns, channels="force,2", modalities="mmg,emg")
    np.testing.assert_array_equal(chosen.samples[:], np.c_[2 * EMG, EMG])
    assert chosen.modalities == ("mmg", "emg")
    with pytest.raises(InputError, match="Did you mean 'Force'"):
        read(columns, channels="Farce")


def test_runs_of_labels_are_repetitions_and_rest_joins_the_one_before(read):
    labels = np.repeat(["rest", "fist", "rest", "open", "fist", "rest"], 100).astype(object)
    labels[150] = "FIST"
    assert read({"emg": EMG, "Gesture": labels}, rate_hz=100).trials == (
        (0, 100, "rest", 1),
        (100, 200, "fist", 1),
        (200, 300, "rest", 1),
        (300, 400, "open", 1),
        (400, 500, "fist", 2),
        (500, 600, "rest", 2),
    )


def test_a_repetition_column_is_kept_and_an_empty_label_is_no_trial(read):
    columns = {
        "emg": EMG,
        "label": np.repeat([7, 7, np.nan], 200),
        "rep": np.repeat([4, 9, 9], 200),
    }
    assert read(columns, rate_hz=100).trials == ((0, 200, 7, 4), (200, 400, 7, 9))


def test_without_titles_time_and_labels_are_told_by_their_values(read):
    columns = dict(enumerate([COUNT / 500, EMG, -EMG, COUNT // 300]))
    recording = read(columns, header=False)
    assert (recording.rate_hz, len(recording.channels), len(recording.trials)) == (500, 2, 2)
    assert len(read(columns, header=False, label_column="none").channels) == 3


def test_an_events_file_beside_the_recording_labels_it(read, tmp_path):
    (tmp_path / "x_events.csv").write_text("Start;End;Label\n0,5;1;fist\n2;3,25;fist\n")
    assert read({"emg": EMG}, rate_hz=100).trials == ((50, 100, "fist", 1), (200, 325, "fist", 2))
    (tmp_path / "x_events.csv").write_text("onset,label\nsoon,fist\n")
    with pytest.raises(InputError, match=r"x_events\.csv, line 2: the onset 'soon'"):
        read({"emg": EMG}, rate_hz=100)


def test_without_titles_ids_and_states_at_the_edges_are_left_out_as_guesses(read):
    columns = [COUNT, np.full(600, 20250102), EMG, 0 * EMG, -EMG, COUNT // 200, COUNT // 300]
    recording = read(dict(enumerate(columns)), header=False, rate_hz=100)
    np.testing.assert_array_equal(recording.samples[:], np.c_[EMG, 0 * EMG, -EMG])
    assert all("--" in guess for guess in recording.notes["guesses"])
    assert len(recording.notes["guesses"]) == 5


def test_a_stuck_electrode_among_its_fellows_stays_a_channel(read):
    columns = {"ch1": EMG, "ch2": COUNT // 300, "ch3": -EMG, "ch4": COUNT // 300}
    assert len(read(columns, rate_hz=100).channels) == 4


def test_a_counter_alone_is_no_recording(read):
    with pytest.raises(InputError, match="no column looks like EMG"):
        read({"x": COUNT}, rate_hz=100)


def test_a_smooth_column_beside_emg_is_not_kept_quietly(read):
    recording = read({"Biceps": EMG, "Knee": np.sin(COUNT / 50)}, rate_hz=100)
    assert recording.channels == ("Biceps",)
    assert "an angle or a force: Knee" in recording.notes["warnings"][0]
