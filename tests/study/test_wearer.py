"""The wearer's metrics in a study."""

import re
from dataclasses import replace

import numpy as np
import pytest

from myoguard import Decoder, InputError
from myoguard.flows.planning import plan_run
from myoguard.stages.score.wearer import HOLD_METRICS, WEARER_METRICS
from myoguard.storage.recordings.subject import Subject
from myoguard.study.spliced import Spliced

STUDY = (
    f"score.metrics={','.join(WEARER_METRICS)}",
    "contamination.contaminants=white",
    "contamination.snr_db=-10",
    "contamination.cases=1,2",
    "contamination.normalise=false",
    "score.wearer={contaminants=['white'], cases=[2]}",
)
METHODS = (
    "htd-lda",
    "contaminated",
    "tvk-retrain",
    "drop-retrain",
    "adaptive-lda-supervised",
    "pls-ecoc-live",
    "oracle",
    "de-b",
)


@pytest.fixture(scope="module")
def store(tmp_path_factory, store_of, small_subject, compute):
    store = store_of(tmp_path_factory.mktemp("wearer"), [small_subject("1", hold_s=3, rest_s=1.5)])
    compute(
        store, *STUDY, f"methods={','.join(METHODS)}", "classifier.n_codes=8", "classifier.c=10"
    )
    return store


def test_every_kind_of_method_is_scored_clean_and_under_the_named_fault(store):
    probed = sorted(set(WEARER_METRICS) - set(HOLD_METRICS))
    felt = store.scores().query("metric in @probed")
    assert len(felt) == len(METHODS) * len(probed) * 2 and set(felt.case) == {0, 2}
    values = felt.set_index(["method", "case", "metric"]).value
    # A window of 200 ms against one of 300 ms with a vote of three.
    assert 0 < values["htd-lda", 0, "start_ms"] < values["contaminated", 0, "start_ms"] < 500
    assert values["htd-lda", 2, "wrong_moves"] > values["htd-lda", 0, "wrong_moves"] + 0.1
    assert values["htd-lda", 0, "stray_moves"] > values["pls-ecoc-live", 0, "stray_moves"]


def test_holds_are_scored_in_every_scenario_of_a_method_with_several_windows_a_trial(store):
    held = store.scores().query("metric in @HOLD_METRICS")
    assert set(held.method) == set(METHODS) - {"de-b"} and set(held.case) == {0, 1, 2}
    values = held.set_index(["method", "case", "metric"]).value
    assert values["oracle", 2, "moving"] > values["htd-lda", 2, "moving"] + 0.1


def test_an_untaught_gesture_is_held_but_never_decided(store):
    decided = store.artifact("classify", method="htd-lda", side="untaught", contaminant="none")
    held, guessed = set(decided.gesture.values) - {-1}, set(decided.decision.values.ravel())
    assert len(held - guessed) == 1 and 0 in guessed
    assert len(set(store.artifact("classify", method="htd-lda").decision.values.ravel())) == 4


def test_named_labels_are_left_out_and_their_false_commands_counted(
    tmp_path, store_of, small_subject, compute
):
    store = store_of(tmp_path, [small_subject("1")])
    asked = "score.metrics=false_triggers_an_hour", "score.wearer.untaught=2", "methods=htd-lda"
    compute(store, *asked, *STUDY[1:5])
    decided = store.artifact("classify", method="htd-lda", side="untaught", contaminant="none")
    during = decided.trigger.values[0][decided.gesture.values == 2]
    (value,) = store.scores().query("metric == 'false_triggers_an_hour'").value
    assert 2 not in decided.decision.values and during.any()
    assert value == pytest.approx(during.mean() * 3600 / 0.05)


def test_the_changes_are_decided_as_a_decoder_decides_on_the_spliced_signal(store):
    whole = Subject(store.entries("small"))
    early = whole.repetition <= 2
    decoder = Decoder("htd-lda", 1000).fit(
        [trial.T for trial in whole.trials_of(whole.read(), early)], whole.gesture[early]
    )
    spliced = Spliced(whole, np.flatnonzero(~early).tolist(), 1400, 100, seed=0)
    in_study = store.artifact("classify", method="htd-lda", side="changes").decision[0]
    np.testing.assert_array_equal(decoder.predict(spliced.read().T).gesture, in_study)
    assert store.artifact("preprocess", method="htd-lda", side="changes").emg.shape == (
        4,
        spliced.edges[1],
    )


@pytest.mark.parametrize("envelope", [False, True])
def test_a_fade_keeps_level_and_offset_and_pieces_keep_their_labels(
    tmp_path, store_of, small_subject, envelope
):
    """Each trial is noise of deviation 1 about an offset of 100 times its gesture."""
    arm = small_subject("1", channels=16)
    samples = np.random.default_rng(0).standard_normal(arm.samples.shape)
    for trial in arm.trials:
        samples[trial.start : trial.end] += 100 * trial.gesture
    recording = replace(arm, samples=samples, envelope=envelope, raw=not envelope)
    whole = Subject(store_of(tmp_path, [recording]).entries("small"))
    spliced = Spliced(whole, list(range(len(whole.start))), 500, 100, seed=0)
    signal = spliced.read()
    middles = (spliced.start + spliced.end) // 2
    np.testing.assert_array_equal(np.rint(signal[0, middles] / 100), spliced.gesture)
    at_change = signal[:, spliced.start[1:]] - 50 * (spliced.gesture[:-1] + spliced.gesture[1:])
    assert (at_change - at_change.mean(axis=0)).std() == pytest.approx(
        0.7 if envelope else 1, abs=0.1
    )
    assert abs(at_change.mean()) < 0.5


def test_trials_too_short_for_a_piece_are_refused_with_the_remedy(store):
    with pytest.raises(InputError, match=r"Lower score\.wearer\.piece_ms"):
        plan_run("demo", store.url, "small", overrides=[*STUDY, "score.wearer.piece_ms=9000"])


@pytest.mark.usefixtures("without_pdf")
def test_the_report_and_stats_show_delays_in_ms_and_moves_in_percent(store, cli, tmp_path):
    clean = store.scores().query("method == 'htd-lda' and case == 0").groupby("metric").value.mean()
    where = ("--store", store.url, "-o", tmp_path / "page.html", "--export", tmp_path)
    assert cli("report", *where).status == 0
    cells = re.sub(r"(\s|<[^>]+>)+", " ", (tmp_path / "page.html").read_text())
    delays = f"{clean.start_ms:.0f} {clean.stop_ms:.0f}"
    assert f"no fault htd-lda {delays} {100 * clean.wrong_moves:.1f}" in cells
    assert len(list(tmp_path.rglob("wearer.svg"))) == 1

    shown = cli("stats", "--store", store.url, "--metric", "start_ms", "--clean").out
    assert "across subjects, in ms" in shown
    assert re.search(rf"htd-lda +{clean.start_ms:.0f} ", shown)
    delays = [int(each) for each in re.findall(r"^ *[a-z-]+ +(\d+) ", shown, re.MULTILINE)]
    assert len(delays) == len(METHODS) and delays == sorted(delays)
