"""Files written by the formats' own libraries."""

import sys

import numpy as np
import pytest
from scipy.io import savemat

from myoguard.core.errors import InputError
from myoguard.datasets.readers import numpy_files, read_file

EMG = np.random.default_rng(2).normal(size=(400, 3))


def write_edf(path, kind="Edf"):
    edfio = pytest.importorskip("edfio")
    signal = getattr(edfio, f"{kind}Signal")
    signals = [
        signal(x, 100, label=f"EMG {n}", physical_dimension="uV") for n, x in enumerate(EMG.T)
    ]
    marks = [edfio.EdfAnnotation(onset, 1, "fist") for onset in (0.5, 2)]
    other = signal(EMG[:40, 0], 10, label="Resp")
    getattr(edfio, kind)([*signals, other], annotations=marks).write(path)


@pytest.mark.parametrize("kind", ["Edf", "Bdf"])
def test_edf_and_bdf_give_their_emg_and_annotations(tmp_path, kind):
    write_edf(tmp_path / "x", kind)
    recording = read_file(tmp_path / "x")
    np.testing.assert_allclose(recording.samples[:], EMG, atol=1e-3)
    assert recording.trials == ((50, 150, "fist", 1), (200, 300, "fist", 2))


def test_bids_sidecars_give_subject_group_channel_types_and_events(tmp_path):
    folder = tmp_path / "sub-07/ses-b/emg"
    folder.mkdir(parents=True)
    stem = f"{folder}/sub-07_ses-b_task-grip"
    write_edf(f"{stem}_emg.edf")
    for path, text in {
        f"{stem}_channels.tsv": "name,type,units\nEMG 0,EMG,uV\nEMG 1,MISC,uV\nEMG 2,EMG,uV\n",
        f"{stem}_events.tsv": "onset,duration,trial_type\n1,2,pinch\n3,1,n/a\n",
        "participants.tsv": "participant_id,group\nsub-07,amputee\n",
    }.items():
        (tmp_path / path).write_text(text.replace(",", "\t"))
    found = read_file(f"{stem}_emg.edf")
    assert (found.subject, found.session, found.group) == ("07", "b", "amputee")
    assert (found.channels, found.trials) == (("EMG 0", "EMG 2"), ((100, 300, "pinch", 1),))


def test_a_missing_extra_names_its_install_command(tmp_path, monkeypatch):
    write_edf(tmp_path / "x.edf")
    monkeypatch.setitem(sys.modules, "edfio", None)
    with pytest.raises(InputError, match=r"pip install 'myoguard\[formats\]'"):
        read_file(tmp_path / "x.edf")


def write_hdf5(path, variables, matlab=False):
    h5py = pytest.importorskip("h5py")
    with h5py.File(path, "w", userblock_size=512 * matlab) as file:
        for name, value in variables.items():
            file[name] = np.atleast_2d(value).T if matlab else value
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
    if matlab:
        with open(path, "r+b") as file:
            file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("x.mat", savemat),
        ("x.mat", lambda path, variables: savemat(path, {"trial": variables})),
        ("x.mat", lambda path, variables: write_hdf5(path, variables, matlab=True)),
        ("x.h5", write_hdf5),
        ("x.npz", lambda path, variables: np.savez(path, **variables)),
    ],
)
def test_named_arrays_give_samples_rate_and_labels(tmp_path, name, write):
    write(tmp_path / name, {"emg": EMG.T, "Fs": 512.0, "labels": np.repeat([3.0, 5.0], 200)})
    recording = read_file(tmp_path / name)
    np.testing.assert_array_equal(recording.samples[:], EMG)
    assert (recording.rate_hz, recording.trials) == (512, ((0, 200, 3, 1), (200, 400, 5, 1)))


def test_of_two_likely_arrays_the_user_names_one(tmp_path):
    np.savez(tmp_path / "x.npz", left=EMG, right=-EMG)
    with pytest.raises(InputError, match=r"left, right.*--variable"):
        read_file(tmp_path / "x.npz", rate_hz=100)
    chosen = read_file(tmp_path / "x.npz", rate_hz=100, variable="right")
    np.testing.assert_array_equal(chosen.samples[:], -EMG)


@pytest.mark.parametrize("in_memory_bytes", [10**9, 0])
def test_a_bare_array_reads_alike_whole_or_slice_by_slice(tmp_path, monkeypatch, in_memory_bytes):
    monkeypatch.setattr(numpy_files, "_IN_MEMORY_BYTES", in_memory_bytes)
    np.save(tmp_path / "x.npy", EMG.T)
    samples = read_file(tmp_path / "x.npy", rate_hz=100).samples
    np.testing.assert_array_equal(samples[50:90], EMG[50:90])


def test_a_pickle_is_never_loaded(tmp_path):
    np.save(tmp_path / "x.npy", np.array([{"emg": EMG}]))
    with pytest.raises(InputError, match="pickled"):
        read_file(tmp_path / "x.npy", rate_hz=100)


def write_ninapro(path, gesture, channels, rectified=False, **variables):
    emg = np.random.default_rng(0).normal(size=(500, channels)).astype(np.float32)
    labels = np.repeat([0, gesture, 0, gesture, 0], 100)[:-1, None]
    repetitions = np.roll(np.repeat([0, 1, 0, 2, 0], 100), 2)[:-1, None]
    path.parent.mkdir(exist_ok=True)
    emg = np.abs(emg) if rectified else emg
    savemat(path, {"emg": emg, "restimulus": labels, "rerepetition": repetitions, **variables})


@pytest.mark.parametrize(
    ("name", "written", "expected"),
    [
        (
            "DB1/S3_A1_E2.mat",
            {"gesture": 1, "channels": 10, "rectified": True},
            (13, 100, "intact"),
        ),
        ("DB2/S3_E2_A1.mat", {"gesture": 18, "channels": 12}, (18, 2000, "intact")),
        ("DB3_s3/S3_A1_E1.mat", {"gesture": 1, "channels": 10}, (1, 2000, "amputee")),
        ("x/S3_E2_A1.mat", {"gesture": 2, "channels": 12, "exercise": 1}, (14, 2000, "")),
        ("x/S3_E3_A1.mat", {"gesture": 1, "channels": 16, "frequency": 200}, (30, 200, "intact")),
        ("db7/S21_E1_A1.mat", {"gesture": 4, "channels": 12}, (4, 2000, "amputee")),
    ],
)
def test_each_ninapro_database_gets_its_rate_group_and_distinct_labels(
    tmp_path_factory, name, written, expected
):
    path = tmp_path_factory.mktemp("mat") / name
    write_ninapro(path, **written)
    recording = read_file(path)
    assert (recording.trials[1].gesture, recording.rate_hz, recording.group) == expected
    assert [trial.repetition for trial in recording.trials] == [1, 1, 1, 2, 2]
    assert recording.envelope == name.startswith("DB1")


def test_a_ninapro_files_other_signals_are_named_as_left_out(tmp_path):
    write_ninapro(tmp_path / "S2_E1_A1.mat", 1, 12, glove=np.ones((50, 22)))
    assert read_file(tmp_path / "S2_E1_A1.mat").notes["left_out"]["glove"] == "not read"


def test_a_simulated_ninapro_file_stays_simulated(tmp_path):
    write_ninapro(tmp_path / "S2_E1_A1.mat", 1, 12, simulated=1, group="amputee")
    recording = read_file(tmp_path / "S2_E1_A1.mat")
    assert (recording.simulated, recording.group, recording.subject) == (True, "amputee", "2")
