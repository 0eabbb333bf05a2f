import json
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from scipy.io import loadmat

from myoguard.datasets.paths import files
from myoguard.storage.recordings.subject import Subject
from myoguard.storage.store import open_store


def write(path, seed, rows=400, channels=10):
    path.parent.mkdir(parents=True, exist_ok=True)
    values = np.random.default_rng(seed).integers(-900, 900, (rows, channels))
    np.savetxt(path, values, "%d", ",")
    return values


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def ingest(cli, tmp_path):
    return lambda *arguments: cli("ingest", *arguments, "--store", tmp_path / "s", "--dataset", "d")


@pytest.fixture
def entries(tmp_path):
    return lambda: open_store(tmp_path / "s").entries("d")


def test_3dc_is_the_same_unpacked_or_zipped_and_a_second_ingest_changes_nothing(
    ingest, entries, tmp_path
):
    names = [f"Participant7/{half}/EMG/3dc_EMG_gesture_1_10.txt" for half in ("train", "test")]
    values = [write(tmp_path / "plain" / name, seed) for seed, name in enumerate(names)]
    (tmp_path / "zips").mkdir()
    with zipfile.ZipFile(tmp_path / "zips/p.zip", "w") as archive:
        archive.writestr("__MACOSX/._junk.txt", "junk")
        for name in names:
            archive.write(tmp_path / "plain" / name, name)
    assert "2 recording(s) added" in ingest(tmp_path / "zips").out
    before = snapshot(tmp_path / "s")
    for again in ("zips/p.zip", "plain", "plain/Participant7"):
        assert "0 recording(s) added, 2 already" in ingest(tmp_path / again).out
    assert snapshot(tmp_path / "s") == before
    for entry, expected, repetition in zip(entries(), values, (2, 6), strict=True):
        assert (entry.subject, entry.rate_hz) == ("7", 1000)
        assert entry.trials == ((0, 400, 10, repetition),)
        np.testing.assert_array_equal(entry.read().samples[:], expected)


def test_ninapro_db1_keeps_its_samples_and_labels_and_a_cut_file_changes_nothing(
    ingest, entries, data, tmp_path
):
    path = data / "ninapro-db1/S1_A1_E1.mat"
    ingest(path)
    (entry,), original = entries(), loadmat(path)
    np.testing.assert_array_equal(entry.read().samples[:], original["emg"])
    labels = np.concatenate([[trial.gesture] * (trial.end - trial.start) for trial in entry.trials])
    np.testing.assert_array_equal(labels, original["restimulus"].ravel())
    assert (entry.rate_hz, entry.envelope) == (100, True)
    before = snapshot(tmp_path / "s")
    for size in (60, 100_000, -20):
        (tmp_path / "S9_A1_E1.mat").write_bytes(path.read_bytes()[:size])
        outcome = ingest(tmp_path / "S9_A1_E1.mat")
        assert outcome.status == 2 and "cut short" in outcome.err
    assert snapshot(tmp_path / "s") == before


def test_a_pattern_gives_labels_and_repetitions_count_on_across_ingests(ingest, entries, tmp_path):
    options = tmp_path / "in", "--rate", 1000, "--pattern", "S{subject}/{gesture}_*.csv"
    write(tmp_path / "in/S01/fist_b.csv", 0)
    write(tmp_path / "in/S01/rejected/S01/fist_c.csv", 1)
    write(tmp_path / "in/other.csv", 2)
    assert "other.csv: its path does not fit" in ingest(*options).out
    write(tmp_path / "in/S01/fist_a.csv", 3)
    assert "1 recording(s) added, 1 already" in ingest(*options).out
    assert [(entry.subject, entry.name, entry.trials[0][2:]) for entry in entries()] == [
        ("01", "S01/fist_b", ("fist", 1)),
        ("01", "S01/fist_a", ("fist", 2)),
    ]


def test_one_bad_file_stores_nothing_unless_it_is_skipped(ingest, entries, tmp_path):
    write(tmp_path / "in/a.csv", 0)
    (tmp_path / "in/b.csv").write_text("1.5,2,3\n4,5,6\n7,8,9\n7,8\n1,2,3\n")
    (tmp_path / "in/notes.txt").write_text("The band slipped.\n")
    outcome = ingest(tmp_path / "in", "--rate", 1000)
    assert outcome.status == 2 and "b.csv, line 4" in outcome.err
    assert not (tmp_path / "s").exists()
    outcome = ingest(tmp_path / "in", "--rate", 1000, "--skip-bad")
    assert "b.csv, line 4" in outcome.out and "notes.txt: not a recording" in outcome.out
    assert [(entry.name, entry.trials) for entry in entries()] == [("a", ())]


def test_copies_under_two_subjects_and_short_trials_are_warned_of(ingest, tmp_path):
    for subject in (19, 21):
        write(tmp_path / f"in/{subject}/1.csv", 0, rows=90)
    warnings = ingest(tmp_path / "in", "--rate", 1000, "--pattern", "{subject}/{gesture}").err
    assert "subjects 19 and 21 have 1 set(s) of identical recordings" in warnings
    assert "2 trial(s) are shorter than a window" in warnings


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        ("{subjet}.csv", "Did you mean {subject}"),
        ("{a.csv", "stray brace"),
        ("x/*", "fits the end"),
    ],
)
def test_a_wrong_pattern_is_explained(ingest, tmp_path, pattern, message):
    write(tmp_path / "in/a.csv", 0)
    outcome = ingest(tmp_path / "in", "--rate", 1000, "--pattern", pattern)
    assert outcome.status == 2 and message in outcome.err


def test_neither_members_nor_subjects_write_outside_the_store(ingest, entries, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("../out.csv", "1.5,2\n3,4\n")
    assert "points outside" in ingest(tmp_path / "a.zip", "--rate", 10).err
    write(tmp_path / "a.csv", 0)
    ingest(tmp_path / "a.csv", "--rate", 1000, "--subject", "../../../../out")
    assert entries()[0].subject == "../../../../out"
    assert {path.name for path in tmp_path.iterdir()} == {"a.zip", "a.csv", "s"}


def test_an_archive_beyond_the_limit_or_cut_short_is_refused(ingest, tmp_path, monkeypatch):
    path = tmp_path / "a.zip"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", "1.5,2\n" * 1000)
    monkeypatch.setattr(files, "MAX_UNPACKED_BYTES", 5000)
    assert "more than the limit" in ingest(path, "--rate", 10).err
    path.write_bytes(path.read_bytes()[:-30])
    assert "cannot be unpacked" in ingest(path, "--rate", 10).err


@pytest.mark.parametrize(
    ("archive", "options", "expected"),
    [
        (
            "wroclaw-emg-mmg.zip",
            ["--pattern", "{subject}_{session}/{gesture}/{repetition}.csv"],
            ["92 recording", "1001 Hz", "repetitions 1 to 46"],
        ),
        (
            "contraction-intensity.zip",
            [],
            ["84 recording", "20P, 50P, 80P", "1000 Hz", "rest        1", "Scheme and Englehart"],
        ),
    ],
)
def test_a_public_data_set_ingests_with_its_documented_command(
    ingest, data, archive, options, expected
):
    out = ingest(data / archive, *options).out
    assert all(text in out for text in expected), out


def test_inspect_gives_valid_json_and_shows_control_characters_as_text(cli, tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("time,a\x1b[2J (mV),b (mV)\n" + "".join(f"{n / 500},3,\n" for n in range(50)))
    facts = json.loads(cli("inspect", path, "--json").out)
    keys = ("format", "rate", "samples", "unit", "rms")
    assert [facts[key] for key in keys] == ["delimited", 500, 50, "mV", [3, None]]
    assert "a\\x1b[2J" in cli("inspect", path).out


def test_inspect_and_check_never_load_prefect(tmp_path):
    write(tmp_path / "a.csv", 0)
    script = (
        "import sys; from myoguard.cli import build_app\n"
        "for name in ('inspect', 'check'):\n"
        "    build_app()([name, sys.argv[1], '--rate', '500'], standalone_mode=False)\n"
        "print(sorted({'prefect', 'distributed', 'scipy'} & set(sys.modules)))"
    )
    out = subprocess.check_output([sys.executable, "-c", script, tmp_path / "a.csv"], text=True)
    assert out.splitlines()[-1] == "['scipy']"


def test_inspect_and_ingest_show_each_guess_with_its_option(cli, ingest, tmp_path):
    envelope = np.abs(np.random.default_rng(0).normal(size=(400, 2))) ** 3
    for name in "ab":
        text = "".join(f"{x:.4f};{y:.4f}\n" for x, y in envelope).replace(".", ",")
        (tmp_path / f"{name}.csv").write_text(text)
    shown = cli("inspect", tmp_path / "a.csv", "--rate", 100).out
    assert all(option in shown for option in ("--decimal", "--raw"))
    settled = "--decimal", ",", "--channels", "1-2", "--raw"
    assert "guessed" not in cli("inspect", tmp_path / "a.csv", "--rate", 100, *settled).out
    out = ingest(tmp_path / "a.csv", tmp_path / "b.csv", "--rate", 100).out
    assert "a.csv and 1 more: the comma is taken for the decimal mark; --decimal" in out


def test_six_samples_are_not_stored(ingest, tmp_path):
    (tmp_path / "date.csv").write_text("2025\n1\n2\n9\n30\n15\n")
    outcome = ingest(tmp_path / "date.csv", "--rate", 1000)
    assert outcome.status == 2 and "6 samples are too few" in outcome.err


def test_the_stated_rest_counts_no_repetitions_and_is_the_rest_of_a_study(
    ingest, entries, tmp_path
):
    labels = np.repeat([2, 0, 2, 1, 2, 0, 2, 1], 50)
    np.savez(tmp_path / "a.npz", emg=np.random.default_rng(0).normal(size=(400, 2)), label=labels)
    assert "repetitions 1, 2\n" in ingest(tmp_path / "a.npz", "--rate", 100, "--rest", 2).out
    assert Subject(entries()).stated_rest == "2"
    outcome = ingest(tmp_path / "a.npz", "--rate", 100, "--rest", "idle", "--subject", "b")
    assert "--rest is idle, but the gestures are 0, 1, 2" in outcome.err


def test_each_trial_of_an_array_is_a_repetition_of_the_gesture_in_its_path(
    ingest, entries, tmp_path
):
    np.save(tmp_path / "fist.npy", np.random.default_rng(0).normal(size=(2, 100, 3)))
    ingest(tmp_path / "fist.npy", "--rate", 100, "--pattern", "{gesture}.npy")
    assert entries()[0].trials == ((0, 100, "fist", 1), (100, 200, "fist", 2))


def test_files_whose_stamps_come_in_bursts_get_one_rate_also_when_they_come_again(
    ingest, entries, tmp_path
):
    (tmp_path / "in").mkdir()
    for seed, rate_hz in enumerate([343, 346, 345]):
        generator = np.random.default_rng(seed)
        stamps = np.repeat(np.arange(500) * 4 / rate_hz + generator.uniform(0, 0.008, 500), 4)
        table = np.c_[stamps, generator.normal(size=2000)]
        np.savetxt(tmp_path / f"in/{seed}.csv", table, "%.3f", ",", header="time,emg", comments="")
    ingest(tmp_path / "in")
    (rate_hz,) = {entry.rate_hz for entry in entries()}
    assert rate_hz == pytest.approx(343, abs=1)
    assert "0 recording(s) added, 1 already" in ingest(tmp_path / "in/1.csv").out


def test_an_openbci_session_is_ingested_once_unless_its_text_file_is_excluded(
    ingest, entries, tmp_path
):
    folder = tmp_path / "OpenBCISession"
    folder.mkdir()
    for number in (0, 1):
        table = np.random.default_rng(number).normal(0, 50, (300, 24))
        table[:, 0], table[:, 22] = np.arange(300) % 256, 1.7e9 + np.arange(300) / 250
        np.savetxt(folder / f"BrainFlow-RAW_{number}.csv", table, "%.6f", "\t")
    header = "%OpenBCI Raw EXG Data\n%Number of channels = 8\n%Sample Rate = 250 Hz"
    np.savetxt(folder / "OpenBCI-RAW-1.txt", table[3:], "%.2f", ", ", header=header, comments="")
    assert "BrainFlow-RAW_1.csv: a file beside it holds the same" in ingest(folder).out
    assert [entry.name for entry in entries()] == ["BrainFlow-RAW_0", "OpenBCI-RAW-1"]
    assert "2 recording(s) added" in ingest(folder, "--exclude", "*.txt", "--subject", "b").out


def test_the_limit_on_unpacking_counts_the_archives_within_an_archive(
    ingest, tmp_path, monkeypatch
):
    with zipfile.ZipFile(tmp_path / "inner.zip", "w", zipfile.ZIP_DEFLATED) as inner:
        inner.writestr("a.csv", "1.,2\n3,5\n" * 500)
    with zipfile.ZipFile(tmp_path / "outer.zip", "w") as outer:
        for name in "abc":
            outer.write(tmp_path / "inner.zip", f"{name}.zip")
    monkeypatch.setattr(files, "MAX_UNPACKED_BYTES", 10_000)
    said = ingest(tmp_path / "outer.zip", "--rate", 100).err
    assert "c.zip" in said and "more than the limit" in said


def test_an_array_that_declares_terabytes_is_refused(ingest, tmp_path):
    with (tmp_path / "huge.npy").open("wb") as file:
        declared = {"descr": "<f8", "fortran_order": False, "shape": (10**12, 8)}
        np.lib.format.write_array_header_1_0(file, declared)
    outcome = ingest(tmp_path / "huge.npy", "--rate", 100)
    assert outcome.status == 2 and "huge.npy" in outcome.err
