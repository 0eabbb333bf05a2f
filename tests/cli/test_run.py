import io
import os
import select
import signal
import socket
import subprocess
import sys
import time

import pandas as pd
import psutil
import pytest

from myoguard.storage.studies.records import report_paths

STUDY = ("methods=contaminated,tvk", "contamination.contaminants=mains", "detector.examples=100")
SET = [word for override in STUDY for word in ("--set", override)]


def command(store, *more):
    return ["run", "virtual-sensor", "--store", store.url, "--dataset", "small", *more]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["virtual-sensor", "--dataset", "smal"], "Did you mean 'small'"),
        (["virtual_sensor", "--dataset", "small"], "Did you mean 'virtual-sensor'"),
        (["absent.toml", "--dataset", "small"], "absent.toml: No such file"),
        (["virtual-sensor", "--dataset", "small", "--set", "vot=1"], "Did you mean 'vote'"),
        (["virtual-sensor", "--dataset", "small", "--subjects", "1,9"], "Choose from: 1, 2"),
        (["virtual-sensor", "--dataset", "small", "--until", "detekt"], "Did you mean 'detect'"),
        (["virtual-sensor", "--dataset", "once"], "too few repetitions"),
        (
            ["virtual-sensor", "--dataset", "small", "--set", "contamination.cases=40"],
            "cases are 1, 2",
        ),
        (["virtual-sensor", "--dataset", "small", "--set", "preprocess.window_ms=9000"], "Shorten"),
        (["dynamic-nb", "--dataset", "small", "--set", "split.repeats=1000000"], "limit is 1000"),
        (["no\x1b[2J.toml", "--dataset", "small"], r"no\x1b[2J.toml: No such"),
    ],
)
def test_wrong_input_exits_with_two_and_leaves_the_store(
    small_store, store_of, small_subject, cli, snapshot, arguments, message
):
    store_of(small_store.url, [small_subject("1", repetitions=1)], "once")
    before = snapshot(small_store.url)
    outcome = cli("run", *arguments, "--store", small_store.url)
    assert (outcome.status, outcome.out) == (2, "") and message in outcome.err
    assert snapshot(small_store.url) == before


@pytest.mark.parametrize(
    "words", [["run", "virtual-sensor", "--dataset", "x"], ["scores"], ["store", "gc"], ["demo"]]
)
def test_a_folder_that_is_not_a_store_is_left_alone(tmp_path, cli, words):
    (tmp_path / "thesis.txt").write_text("mine")
    outcome = cli(*words, "--store", tmp_path)
    assert outcome.status == 2 and "not a myoguard store" in outcome.err
    assert os.listdir(tmp_path) == ["thesis.txt"]


def test_a_dry_run_counts_what_a_run_computes_and_changes_nothing(
    small_store, cli, compute, snapshot
):
    before = snapshot(small_store.url)
    outcome = cli(*command(small_store, *SET, "--folds", 1, "--dry-run"))
    assert snapshot(small_store.url) == before
    assert f"{len(compute(small_store, *STUDY))} to compute, 0 to reuse" in outcome.out


def test_a_second_run_computes_nothing_and_names_its_report(small_store, cli, compute):
    count = len(compute(small_store, *STUDY))
    for emptied_by_a_power_cut in report_paths("virtual-sensor", "small"):
        small_store.files.write(emptied_by_a_power_cut, b"")
    lines = cli(*command(small_store, *SET, "--folds", 1)).out.splitlines()
    assert lines[-1] == f"0 computed, {count} reused" and "2 simulated subjects" in lines[0]
    assert os.path.getsize(lines[-2].removeprefix("Report: ")) > 10_000


def test_scores_is_sorted_csv_in_which_names_stay_text(
    tmp_path, store_of, small_subject, cli, compute
):
    store = store_of(tmp_path, [small_subject(name) for name in ("10", "9", "=1+1\x1b[2J")])
    compute(store, "methods=clean", "classifier=lda")
    table = pd.read_csv(io.StringIO(cli("scores", "--store", store.url).out))
    assert table.subject.unique().tolist() == ["9", "10", r"'=1+1\x1b[2J"]
    assert list(table)[:10] == [
        "study",
        "dataset",
        "subject",
        "method",
        "contaminant",
        "snr",
        "case",
        "fold",
        "metric",
        "value",
    ]
    assert set(table.contaminant) == {"none"} and table.value.between(0.5, 1).all()


@pytest.mark.skipif(os.name != "posix", reason="sends a signal to a process group")
def test_ctrl_c_leaves_no_process_and_the_next_run_finishes_quietly_behind_a_proxy(
    small_store, tmp_path, store_of, small_subject, compute
):
    program = [sys.executable, "-m", "myoguard", *command(small_store, *SET, "--no-report")]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    # A background job inherits an ignored SIGINT, which a terminal's command does not have.
    terminal = {
        "start_new_session": True,
        "preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    }
    with subprocess.Popen([*program, "--workers", "1"], **terminal, **pipes) as run:
        while run.poll() is None and not small_store.files.documents("index/features"):
            time.sleep(0.05)
        children = psutil.Process(run.pid).children(recursive=True)
        os.killpg(run.pid, signal.SIGINT)
        _, said = run.communicate(timeout=120)
    assert run.returncode == 130 and "Traceback" not in said and len(children) >= 2, said
    alive = psutil.wait_procs(children, timeout=5)[1]
    assert [child for child in alive if child.status() != psutil.STATUS_ZOMBIE] == []

    with socket.create_server(("127.0.0.1", 0)) as proxy:
        address = f"127.0.0.1:{proxy.getsockname()[1]}"
        office = {name: value for name, value in os.environ.items() if "proxy" not in name.lower()}
        office.update(HTTP_PROXY=f"http://{address}", ALL_PROXY=f"socks://{address}")
        again = subprocess.run([*program, "--workers", "2", "--folds", "2"], env=office, **pipes)
        assert not select.select([proxy], [], [], 0)[0], "a request went to the proxy"
    remarks = [line for line in again.stderr.splitlines() if "% done" not in line]
    normalising, lowered, reason, estimate = remarks
    assert again.returncode == 0 and "upper edge" in lowered
    assert "normalise" in normalising and estimate.startswith("Estimate")
    assert reason.endswith("did not finish, or its artifact was removed.")
    assert not again.stdout.endswith(" 0 reused\n")
    alone = store_of(tmp_path / "alone", [small_subject("1"), small_subject("2")])
    compute(alone, *STUDY, folds=2)
    pd.testing.assert_frame_equal(small_store.scores(), alone.scores())
