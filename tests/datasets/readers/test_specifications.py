"""Files that are valid by their format's own description, and logs as they really end."""

import json

import edfio
import numpy as np
import pytest

from myoguard import InputError, open_store
from myoguard.datasets.readers import read_file
from myoguard.stages.ingest import ingest

STAMPS = np.arange(240) / 2000


def spans(recording):
    return [tuple(trial[:3]) for trial in recording.trials]


def lines_of(made):
    return [f"{a:.0f},{b:.0f}" for a, b in made.counts]


@pytest.mark.parametrize("end", ["512", "512,", "512,4"])
def test_a_last_line_that_is_cut_short_is_dropped_with_a_remark(read_content, made, end):
    recording = read_content("\n".join([*lines_of(made), end]), rate_hz=200)
    assert np.array_equal(recording.samples[:], made.counts)
    assert "line 241" in recording.notes["warnings"][0]


def test_more_cells_in_every_tenth_row_are_another_sensor(read_content, made):
    lines = [line + ",1,-2,980" * (n % 10 == 0) for n, line in enumerate(lines_of(made))]
    recording = read_content("\n".join([*lines, ""]), rate_hz=200)
    assert np.array_equal(recording.samples[:], made.counts)


def test_a_comma_and_a_tab_in_one_line_both_separate(read_content, made):
    text = "".join(f"{line}\t{line[:3]}\n" for line in lines_of(made))
    assert np.array_equal(read_content(text, rate_hz=200).samples[:][:, :2], made.counts)


@pytest.mark.parametrize("form", ["objects", "columns", "nested lists"])
def test_json_holds_its_samples_in_any_usual_form(read_content, made, form):
    samples = {
        "objects": {"data": [{"emg": row} for row in made.emg.tolist()]},
        "columns": dict(zip(("emg1", "emg2"), made.emg.T.tolist(), strict=True)),
        "nested lists": {"data": [[[n, *row]] for n, row in enumerate(made.emg.tolist())]},
    }[form]
    text = json.dumps({"sample_rate": 2000, **samples}, indent=1)
    recording = read_content(text)
    assert recording.rate_hz == 2000 and np.array_equal(recording.samples[:], made.emg)
    with pytest.raises(InputError, match="not whole JSON"):
        read_content(text[:-40])


@pytest.mark.parametrize("held", [True, False], ids=["held", "pulses"])
def test_an_xdf_marker_stream_with_a_rate_gives_whole_trials(read_content, made, held):
    states = np.repeat([0.0, 1, 2], 80)
    states = states if held else states * (np.diff(states, prepend=0) != 0)
    streams = (
        ("arm", "EMG", 2000, STAMPS, made.emg),
        ("cue", "Markers", 2000, STAMPS, states[:, None]),
    )
    assert spans(read_content(made.xdf(*streams)))[-2:] == [(80, 160, 1), (160, 240, 2)]


def test_an_empty_emg_stream_is_not_replaced_by_another(read_content, made):
    streams = ("arm", "EMG", 2000, [], made.emg[:0]), ("imu", "Acc", 2000, STAMPS, made.emg)
    with pytest.raises(InputError, match="EMG stream has no samples"):
        read_content(made.xdf(*streams))


def test_each_labchart_block_has_the_unit_of_its_own_range(read_content, made):
    head = "Interval=\t0.5 ms\nChannelTitle=\tBiceps\tTriceps\nRange=\t2.000 mV\t{}\n"
    first = head.format("2.000 mV") + made.rows(made.emg[:120])
    second = head.format("500.0 µV") + made.rows(made.emg[120:] * [1, 1000])
    assert np.allclose(read_content(first + second).samples[:], made.emg)


def test_wfdb_in_microvolts_with_tabs_and_two_segments_is_one_recording(tmp_path, made):
    folder, counts = tmp_path / "files", made.counts.astype("<i2")
    folder.mkdir()
    for name, part in zip("ab", np.split(counts, 2), strict=True):
        signals = "".join(f"{name}.dat\t16\t1/µV\t16\t0\t0\t0\t0\tEMG{n}\n" for n in "12")
        (folder / f"{name}.hea").write_text(f"{name}\t2\t2000\t120\n{signals}", "utf-8")
        part.tofile(folder / f"{name}.dat")
    (folder / "whole.hea").write_text("whole/2\t2\t2000\t240\na\t120\nb\t120\n")
    ingest(folder, tmp_path / "store", "lab")
    (entry,) = open_store(tmp_path / "store").entries()
    assert entry.unit == "µV" and np.array_equal(entry.read().samples[:], counts)


def test_bids_stores_each_contraction_as_one_repetition(tmp_path, made):
    signals = [edfio.EdfSignal(made.emg[:200, 0], 100, label="EMG")]
    for place in ("", "derivatives/clean/"):
        folder = tmp_path / "bids" / f"{place}sub-01/emg"
        folder.mkdir(parents=True)
        (folder / "sub-01_task-g_events.tsv").write_text(
            "onset\tduration\ttrial_type\n0\t1\tfist\n"
        )
        (folder / "sub-01_task-g_physio.tsv").write_text("1\t2\n" * 50)
        for side in ("left", "right"):
            signals[0].label = f"EMG {side}"
            edfio.Edf(signals).write(folder / f"sub-01_task-g_acq-{side}_emg.edf")
    ingest(tmp_path / "bids", tmp_path / "store", "lab")
    assert [each.trials for each in open_store(tmp_path / "store").entries()] == [
        ((0, 100, "fist", 1),)
    ] * 2


@pytest.mark.parametrize(
    ("name", "options", "shape", "rate_hz", "more"),
    [
        ("tables/neurokit_columns.csv", {"rate_hz": 1000}, (1500, 1), 1000, ""),
        ("tables/axis_columns_and_output.csv", {"rate_hz": 100}, (1200, 1), 100, "'curl_poor'"),
        ("tables/brainflow_cyton.npy", {}, (300, 8), 250, ""),
        ("tables/openbci_rows_only.txt", {}, (420, 8), 250, ""),
        ("tables/split_clock.csv", {"rate_hz": 80}, (400, 6), 80, ""),
        ("tables/delsys_padded.mat", {"channels": "*EMG 2,*EMG 3"}, (2000, 2), 1000, ""),
        ("tables/late_labels_null.csv", {"label_column": "ShownGestures"}, (750, 8), 200, "'flex'"),
        ("tables/late_labels_empty.csv", {"label_column": "prompt"}, (1300, 3), 500, "'pinch'"),
        ("tables/plx_daq.txt", {"rate_hz": 200}, (1200, 2), 200, "[] "),
        ("tables/stray_label.csv", {}, (100, 3), 200, "line 2: the label 'rest.'"),
        ("tables/brainflow_markers.csv", {"label_column": "last"}, (480, 8), 250, "(120, 240, 2)"),
        ("tables/framecount_and_clock.csv", {}, (600, 8), 200, ""),
        ("tables/rate_in_sentence.txt", {}, (1500, 2), 1000, ""),
        ("tables/note_beside_table.xlsx", {}, (1200, 2), 1000, ""),
        ("tables/stamp_and_list_tuple.txt", {}, (800, 8), 200, ""),
        ("tables/stamp_and_list_space.txt", {}, (800, 8), 200, ""),
        ("tables/stream.json", {}, (900, 5), 400, ""),
        ("containers/opensignals_6bit.txt", {}, (200, 6), 1000, "A5, A6: fewer bits"),
        ("containers/xdf_sampled_markers.xdf", {}, (400, 2), 200, "(50, 250, 1), (250, 400, 2)"),
        ("containers/bdf_status.bdf", {"label_column": "Status"}, (800, 2), 200, "(600, 800, 2)"),
        (
            "containers/edf_slow_label.edf",
            {"label_column": "Gesture"},
            (800, 2),
            200,
            "(600, 800, 2)",
        ),
        ("containers/edf_paused.edf", {}, (400, 2), 200, "(0, 200, 'fist'), (200, 400, 'open')"),
        (
            "containers/wfdb_notes/r.hea",
            {},
            (400, 2),
            1000,
            "(10, 200, 'fist'), (200, 400, 'open')",
        ),
        ("containers/xdf_typed_channels.xdf", {}, (400, 2), 200, ""),
        ("containers/bids_long_names/sub-01/emg/sub-01_task-g_emg.edf", {}, (400, 2), 200, ""),
        ("containers/opensignals_gap.h5", {}, (200, 1), 1000, "by 100 in all"),
        ("containers/opensignals_wrap_loss.txt", {}, (200, 1), 1000, "by 8 in all"),
        ("containers/c3d_long.c3d", {}, (70001, 2), 1000, ""),
    ],
)
def test_a_file_in_the_shape_of_real_peoples(data, name, options, shape, rate_hz, more):
    recording = read_file(data / "awkward" / name, **options)
    assert (recording.samples.shape, recording.rate_hz) == (shape, rate_hz)
    assert more in f"{spans(recording)} {' '.join(recording.notes['warnings'])}"


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("tables/feature_table.csv", "are features"),
        ("tables/trial_per_row.csv", "--samples-per-row 100"),
        ("containers/opensignals_unequal.h5", "200 and 150 samples"),
    ],
)
def test_a_file_that_holds_no_one_recording_is_refused(data, name, cause):
    with pytest.raises(InputError, match=cause):
        read_file(data / "awkward" / name, rate_hz=200)
