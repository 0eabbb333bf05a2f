from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.base import BaseEstimator

from myoguard.core.recording import Trial
from myoguard.flows.planning import plan_run
from myoguard.study.artifact_builder import ArtifactBuilder

SMALL = ("contamination.contaminants=saturation", "contamination.cases=1,5")
PLAIN = ("methods=contaminated", "classifier=lda", *SMALL)


def fitted_arrays(part):
    """Every number that a fitted object holds, however deep."""
    if isinstance(part, np.ndarray | float | int):
        return [np.asarray(part)]
    if isinstance(part, dict | list | tuple):
        values = part.values() if isinstance(part, dict) else part
        return [array for value in values for array in fitted_arrays(value)]
    ours = type(part).__module__.startswith("myoguard") or isinstance(part, BaseEstimator)
    return fitted_arrays(vars(part)) if ours and hasattr(part, "__dict__") else []


@pytest.mark.parametrize("name", ["tvarma", "tvk", "guard"])
def test_changing_test_data_changes_nothing_that_was_fitted(
    tmp_path, store_of, small_subject, name
):
    original = small_subject("1")

    def fit(folder, repetitions):
        samples = original.samples.copy()
        for trial in original.trials:
            if trial.repetition in repetitions:
                samples[trial.start : trial.end] = 7 * samples[trial.start : trial.end, ::-1]
        store = store_of(tmp_path / folder, [replace(original, samples=samples)])
        run = plan_run(
            "demo", store.url, "small", overrides=[f"methods={name}", "contamination.cases=1"]
        )
        (planned,) = run.steps.values()
        step = next(each.step for each in planned if each.stage == "classify")
        parts = {"classifier": step.classifier, "detector": step.test.verdicts.detector}
        if step.test.virtual:
            parts["reconstructor"] = step.test.virtual.reconstruct
        reader = ArtifactBuilder(store.files)
        return [fitted_arrays(step.training.fitted(reader, *each)[0]) for each in parts.items()]

    def same(ours, theirs):
        return all(np.array_equal(a, b) for a, b in zip(ours, theirs, strict=True))

    untouched = fit("a", ())
    assert all(map(same, untouched, fit("b", (3, 4))))
    assert not any(map(same, untouched, fit("c", (2,))))


def test_retraining_recovers_what_contamination_costs(small_store, compute):
    compute(small_store, *SMALL, "contamination.cases=1", "contamination.normalise=false")
    scores = small_store.scores().query("metric == 'balanced_accuracy'")
    clean = scores.query("method == 'clean'").value.mean()
    faulty = scores.query("case == 1").groupby("method").value.mean()
    assert faulty["contaminated"] < clean - 0.25
    assert faulty[["drop-retrain", "tvarma-retrain", "tvk-retrain"]].min() > clean - 0.15


def test_only_what_a_change_touches_is_computed_again(
    small_store, compute, store_of, small_subject
):
    study = ("methods=tvk", *SMALL)
    assert compute(small_store, *study)
    assert compute(small_store, *study) == []
    assert {step.stage for step in compute(small_store, *study, "classifier.c=3")} == {
        "classify",
        "score",
    }
    assert compute(small_store, *study, "classifier.c=[1, 10.0, 100]") == []
    assert {step.stage for step in compute(small_store, *study, "score.metrics=kappa")} == {"score"}
    store_of(small_store.url, [small_subject("3")])
    assert len(compute(small_store, *study)) == len(small_store.artifacts()) / 3


def test_a_subjects_scores_do_not_depend_on_the_others(
    tmp_path, small_store, store_of, small_subject, compute
):
    alone = store_of(tmp_path / "alone", [small_subject("2")])
    for store in (small_store, alone):
        compute(store, *PLAIN, "contamination.contaminants=motion")
    together = small_store.scores().query("subject == '2'").reset_index(drop=True)
    pd.testing.assert_frame_equal(together, alone.scores())


def test_runs_over_other_subjects_add_up_but_other_settings_never_mix(small_store, compute):
    compute(small_store, *PLAIN, subjects=["1"])
    compute(small_store, *PLAIN, subjects=["2"])
    assert set(small_store.scores().subject) == {"1", "2"}
    compute(small_store, *PLAIN, "vote=1", subjects=["2"])
    assert set(small_store.scores().subject) == {"2"}


def test_until_stops_after_that_stage(small_store, compute):
    assert {step.stage for step in compute(small_store, *SMALL, until="preprocess")} == {
        "contaminate",
        "preprocess",
    }
    assert small_store.scores().empty


def test_windows_stay_within_their_recording_and_labels_stay_text(
    tmp_path, store_of, small_subject, compute
):
    whole = small_subject("1")
    pieces = [
        replace(
            whole,
            samples=whole.samples[t.start : t.end],
            name=f"{i}",
            trials=(Trial(0, t.end - t.start, f"g{t.gesture}", t.repetition),),
        )
        for i, t in enumerate(whole.trials)
    ]
    store = store_of(tmp_path, pieces)
    compute(store, *PLAIN)
    decided = store.artifact("classify", contaminant="none").load()
    assert (decided.trial >= 0).all() and set(decided.repetition.values) == {3, 4}
    assert set(decided.decision.values) == {"g0", "g1", "g2", "g3"}


def test_a_gap_is_a_fault_and_the_study_goes_on(tmp_path, store_of, small_subject, compute):
    recording = small_subject("1")
    tested = next(trial for trial in recording.trials if trial.repetition == 4)
    recording.samples[tested.start : tested.end, 2] = recording.samples[100:900, 1] = np.nan
    store = store_of(tmp_path, [recording])
    compute(store, *SMALL, "methods=contaminated,tvarma-retrain")
    found = store.artifact("detect", contaminant="none").load()
    inside = (found.end > tested.start) & (found.start < tested.end)
    assert inside.any() and (found.fault.isel(channel=2)[inside] == 1).all()
    assert store.scores().query("case == 0 and metric == 'accuracy'").value.min() > 0.6


def test_methods_with_other_windows_are_scored_at_the_same_instants(small_store, compute):
    compute(
        small_store, *SMALL, "methods=contaminated,htd-lda", "score.every_ms=100", subjects=["1"]
    )
    counts = [
        small_store.artifact("score", method=m).confusion.sum("predicted").values
        for m in ("contaminated", "htd-lda")
    ]
    np.testing.assert_array_equal(*counts)
    assert counts[0][0, 1] == 2 * len(range(500, 2001, 100))


def test_the_oracle_is_told_exactly_the_contaminated_channels(small_store, compute):
    compute(small_store, *SMALL, "methods=tvk", "detector=oracle", subjects=["1"])
    told = small_store.artifact("detect").flagged.values
    assert (
        told.all(axis=1).tolist()
        == told.any(axis=1).tolist()
        == [[0, 0, 0, 0], [1, 0, 0, 0], [1, 1, 0, 0]]
    )


def test_noise_can_come_from_a_stored_recording(small_store, compute, store_of, small_subject):
    tone = np.sin(2 * np.pi * 40 * np.arange(720) / 360)[:, None]
    store_of(
        small_store.url,
        [
            replace(
                small_subject("1"),
                samples=tone,
                rate_hz=360,
                channels=("ii",),
                trials=(),
                modalities=(),
            )
        ],
        "heart",
    )
    compute(
        small_store,
        *PLAIN,
        'contamination.contaminants=[{name="ecg", source="heart"}]',
        subjects=["1"],
    )
    added = (
        small_store.artifact("contaminate").emg[0].values
        - small_store.recordings("small", subject="1").emg[:, 0].values
    )
    assert np.fft.rfftfreq(len(added), 1e-3)[np.abs(np.fft.rfft(added)).argmax()] == pytest.approx(
        40, abs=0.1
    )


def test_envelopes_run_and_skip_what_their_rate_cannot_carry(data, tmp_path, cli, compute):
    from myoguard import open_store

    assert (
        cli(
            "ingest", data / "ninapro-db1/S1_A1_E1.mat", "--store", tmp_path, "--dataset", "db1"
        ).status
        == 0
    )
    said = cli("run", "virtual-sensor", "--store", tmp_path, "--dataset", "db1", "--dry-run").err
    assert "Skipping mains" in said and "Skipping saturation" in said and "Skipping ecg" not in said
    compute(open_store(tmp_path), "methods=clean", dataset="db1")
    assert 0.8 < open_store(tmp_path).scores().query("metric == 'accuracy'").value.item() < 0.97


def test_the_virtual_sensor_preset_normalises_each_channel_after_contaminating_it(
    small_store, compute
):
    """The features are those of a rectified signal whose full scale is the clean channel's."""
    compute(small_store, *PLAIN, subjects=["1"])
    clean, spoiled = (
        np.abs(small_store.artifact("preprocess", contaminant=name).emg[0].values)
        for name in ("none", "saturation")
    )
    normalised = spoiled * np.percentile(clean, 99.9) / np.percentile(spoiled, 99.9)
    found = small_store.artifact("features", contaminant="saturation").isel(window=7, channel=0)
    expected = normalised[int(found.start) : int(found.end)].mean()
    assert float(found.features.sel(feature="MAV")) == pytest.approx(expected, rel=1e-4)
    assert found.gain < 0.8


def test_a_contaminant_that_changes_nothing_changes_no_decision(small_store, compute):
    """So storing a signal does not round it."""
    silent = 'contamination.contaminants=[{name="mains", level=0}]'
    compute(small_store, "methods=htd-lda", silent, "contamination.channels=all", subjects=["1"])
    clean, untouched = small_store.artifact("classify").confidence.values
    np.testing.assert_array_equal(untouched, clean)


def test_sharing_virtual_channels_between_contaminants_changes_none(small_store, compute):
    study = ("methods=tvk", "classifier=lda", "detector.examples=200", "contamination.cases=1,5")

    def virtual(name, contaminants):
        settings = (*study, f"contamination.contaminants={contaminants}", f"name={name}")
        compute(small_store, *settings, subjects=["1"])
        found = small_store.artifact("reconstruct", study=name, contaminant="mains")
        return found.features.values

    alone = virtual("alone", "mains")
    np.testing.assert_array_equal(virtual("shared", "motion,displacement,mains"), alone)
    assert np.isfinite(alone[0, :, 0]).mean() > 0.5
