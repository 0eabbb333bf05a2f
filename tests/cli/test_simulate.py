import numpy as np
import pytest
from scipy.io import loadmat

from myoguard.datasets.simulator import simulate_subject
from myoguard.storage.store import open_store

SMALL = ["--channels", 3, "--rate", 500, "--movements", 2, "--repetitions", 2, "--hold", 1]
SMALL += ["--rest", 0.5, "--intact", 1, "--amputees", 1]
SECOND = simulate_subject(
    "2", group="amputee", channels=3, rate_hz=500, movements=2, repetitions=2, hold_s=1, rest_s=0.5
)


def test_subjects_in_a_store_are_marked_as_simulated_and_a_rerun_adds_none(cli, tmp_path):
    for _ in range(2):
        assert cli("simulate", "--store", tmp_path / "s", *SMALL).status == 0
    entries = open_store(tmp_path / "s").entries("simulated")
    assert [(e.subject, e.group, e.simulated) for e in entries] == [
        ("1", "intact", True),
        ("2", "amputee", True),
    ]
    np.testing.assert_array_equal(entries[1].read().samples[:], SECOND.samples)


def test_files_have_ninapros_names_and_variables(cli, tmp_path):
    assert cli("simulate", "--files", tmp_path, *SMALL).status == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["S1_E1_A1.mat", "S2_E1_A1.mat"]
    file = loadmat(tmp_path / "S2_E1_A1.mat", squeeze_me=True)
    np.testing.assert_array_equal(file["emg"], SECOND.samples)
    assert list(file["restimulus"][::250]) == [1, 1, 0, 2, 2, 0] * 2
    assert list(file["rerepetition"][::250]) == [1, 1, 0] * 2 + [2, 2, 0] * 2
    assert (file["simulated"], file["group"], file["frequency"]) == (1, "amputee", 500)


def test_an_existing_file_is_never_replaced(cli, tmp_path):
    (tmp_path / "S2_E1_A1.mat").write_text("a real recording")
    outcome = cli("simulate", "--files", tmp_path, *SMALL)
    assert (outcome.status, "exists already" in outcome.err) == (2, True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["a real recording"]


@pytest.mark.parametrize("wrong", [["--fatigue", 3], ["--intact", 0], ["--files", "both"]])
def test_wrong_options_leave_no_store(cli, tmp_path, wrong):
    assert cli("simulate", "--store", tmp_path / "s", *wrong).status == 2
    assert not (tmp_path / "s").exists()
