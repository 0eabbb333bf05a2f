"""A key changes whenever the result does."""

import inspect
import json
import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from myoguard.core.settings import Features, Method, Preprocess
from myoguard.flows.planning import plan_run
from myoguard.stages.classify.base import CLASSIFIERS
from myoguard.stages.contaminate.base import CONTAMINANTS
from myoguard.stages.detect.base import DETECTORS
from myoguard.stages.reconstruct.base import RECONSTRUCTORS
from myoguard.storage.artifacts.artifact import load
from myoguard.study.settings import (
    ContaminantChoice,
    Contamination,
    ScoreSettings,
    StudySettings,
    Wearer,
)
from myoguard.study.splits.base import SPLITS

BASE = """
methods = ["m"]
split = "chronological"
contamination = { contaminants = [{ name = "mains" }], channels = [[1], [2]] }
[method.m]
preprocess = { highpass_hz = 20, window_ms = 200, step_ms = 200 }
features = { names = ["MAV", "WL"], rectify = true }
detector = { name = "one-class", nu = 0.1 }
reconstruct = "tvk"
classifier = { name = "adaptive-lda", mode = "label-free", n_components = 4 }
"""
CHANGES = {
    StudySettings: {"seed": 1, "split": "kfold", "sessions": ["1"]},
    Contamination: {
        "contaminants": ["white"],
        "snr_db": [-5],
        "channels": "random",
        "cases": [2],
        "counts": [2],
        "span": "trial",
        "normalise": True,
    },
    ContaminantChoice: {
        "name": "ecg",
        "snr_db": -5,
        "onset_s": 15,
        "duration_s": 15,
        "source": "noise",
        "source_channel": 2,
    },
    ScoreSettings: {
        "metrics": ["kappa"],
        "every_ms": 100,
        "settle_ms": 700,
        "with_clean": True,
        "epochs": "repetition",
        "rest": 1,
    },
    Wearer: {
        "piece_ms": 700,
        "fade_ms": 300,
        "untaught": [2],
        "untaught_share": 0.7,
        "contaminants": ["mains"],
        "snr_db": [0],
        "cases": [2],
    },
    Method: {
        "detector": "oracle",
        "reconstruct": "tvarma",
        "classifier": "lda",
        "vote": 3,
        "control": "latch",
        "retrain": True,
        "drop_share": 0.5,
        "adapt": "refit",
        "clean_only": True,
    },
    Preprocess: {
        "highpass_hz": 70,
        "lowpass_hz": 200,
        "order": 2,
        "notch_hz": [60],
        "hampel": True,
        "window_ms": 300,
        "step_ms": 250,
    },
    Features: {"names": ["RMS"], "rectify": False, "layout": "none"},
}
"""Another value for every setting that can touch a result."""
NO_VALUE_OF_ITS_OWN = {
    StudySettings: {"name", "description", "methods", "plugins", "contamination", "score", "method"}
    | {"preprocess", "features", "classifier", "detector", "reconstruct", "vote", "sweep"},
    ScoreSettings: {"wearer"},
    Method: {"description", "preprocess", "features"},
}
"""Names, tables of other settings, and shorthands for every method's."""
NEEDS = {
    "adapt": ["split=later-sessions"],
    "counts": ['contamination.channels="random"'],
    "settle_ms": ["score.every_ms=100"],
    "rest": ["score.metrics=active_error"],
    "rectify": ["method.m.reconstruct=none"],
    "layout": ["method.m.features.names=guard", "method.m.reconstruct=none"],
}
"""What must be set besides, for a setting to have an effect."""
PREFIX = {
    StudySettings: "",
    Contamination: "contamination.",
    ScoreSettings: "score.",
    Wearer: "score.wearer.",
    Method: "method.m.",
    Preprocess: "method.m.preprocess.",
    Features: "method.m.features.",
}


def test_every_setting_is_tried():
    for model, changes in CHANGES.items():
        assert set(model.model_fields) == set(changes) | NO_VALUE_OF_ITS_OWN.get(model, set())


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{name} = {toml(each)}" for name, each in value.items()) + "}"
    return json.dumps(value)


def before_and_after(model, name):
    value, needs = CHANGES[model][name], NEEDS.get(name, [])
    if model is Wearer:
        needs = ["score.metrics=start_ms,stray_moves", "contamination.snr_db=-10,0"]
        needs += ["score.wearer.contaminants=mains"] if name in ("snr_db", "cases") else []
    if model is not ContaminantChoice:
        return needs, [*needs, f"{PREFIX[model]}{name}={toml(value)}"]
    choice = {"name": "ecg" if name.startswith("source") else "mains"}
    choice |= {"source": "noise"} if name == "source_channel" else {}
    both = choice, {**choice, name: value}
    return ([f"contamination.contaminants=[{toml(each)}]"] for each in both)


@pytest.fixture(scope="module")
def results(tmp_path_factory, store_of, small_subject, compute):
    """The content of each artifact by its key, from a store that holds nothing to reuse."""
    subject, known = small_subject("1", rate_hz=500, movements=3, hold_s=1.5), {}

    def of(overrides):
        if tuple(overrides) not in known:
            folder = tmp_path_factory.mktemp("keys")
            (folder / "study.toml").write_text(BASE)
            store = store_of(folder / "store", [subject])
            if "later-sessions" in str(overrides):
                store_of(store.url, [small_subject("1", rate_hz=500, hold_s=1.5, session="2")])
            if "noise" in str(overrides):
                store_of(store.url, [small_subject("2", rate_hz=500, repetitions=1)], "noise")
            steps = compute(store, *overrides, study=folder / "study.toml")
            artifacts = (load(store.files, step.stage, step.key) for step in steps)
            known[tuple(overrides)] = {each.key: chunks(each) for each in artifacts}
        return known[tuple(overrides)]

    return of


def chunks(artifact):
    checksums = artifact.manifest["checksums"]
    return {name: checksums[name] for name in checksums if "/." not in f"/{name}"}


@pytest.mark.parametrize(
    ("model", "name"),
    [(model, name) for model in CHANGES for name in CHANGES[model]],
    ids=lambda value: getattr(value, "__name__", value),
)
def test_artifacts_with_one_key_are_the_same_whatever_setting_changed(results, model, name):
    before, after = map(results, before_and_after(model, name))
    assert all(before[key] == after[key] for key in before.keys() & after.keys())
    if name != "sessions":  # there is only one; test_sessions.py has the other orders
        assert any(content not in before.values() for content in after.values())


def other_value(name, default):
    named = {
        "mode": "static",
        "fit_on": "recording",
        "learner": "naive-bayes",
        "layout": "guard",
        "electrodes": "none",
        "parameters": {"folds": 2},
        "adaptation": {"most_stretches": 50},
        "spotter": {"ridge": 5.0},
        "solver": "lsqr",
        "priors": [0.5, 0.25, 0.25],
        "shrinkage": 0.5,
        "step_ms": 100,  # its default, but not what a study fills in
    }
    if name in named:
        return named[name]
    if isinstance(default, bool):
        return not default
    if isinstance(default, tuple):
        return list(default[:1])
    if isinstance(default, float):
        return default / 2 or 0.5
    return (default or 1) + 1


def settings_of_parts():
    for setting, registry in {
        "contamination.contaminants": CONTAMINANTS,
        "method.m.detector": DETECTORS,
        "method.m.reconstruct": RECONSTRUCTORS,
        "method.m.classifier": CLASSIFIERS,
    }.items():
        for part in registry.names():
            function = getattr(registry[part], "spoil", registry[part])
            if function.__module__.partition(".")[0] not in ("myoguard", "sklearn"):
                continue  # another test registered it
            for name, parameter in inspect.signature(function).parameters.items():
                if parameter.default is not parameter.empty and name != "covariance_estimator":
                    yield setting, part, name, other_value(name, parameter.default)


def test_every_setting_of_every_part_enters_the_key(tmp_path, store_of, small_subject):
    store = store_of(tmp_path / "store", [small_subject("1")])
    (tmp_path / "study.toml").write_text(BASE)

    def keys(setting, choice):
        other = ["method.m.detector=none", "method.m.detector=oracle", "method.m.classifier=lda"]
        value = f"[{toml(choice)}]" if setting.endswith("contaminants") else toml(choice)
        file, overrides = str(tmp_path / "study.toml"), [*other, f"{setting}={value}"]
        return plan_run(file, store.url, "small", overrides=overrides).keys()

    by_default = cache(lambda setting, part: keys(setting, {"name": part}))
    for setting, part, name, value in settings_of_parts():
        changed = keys(setting, {"name": part, name: value})
        assert changed != by_default(setting, part), f"{name} of {part}"


@pytest.mark.parametrize("name", SPLITS.names())
def test_a_split_enters_the_key_by_the_trials_that_it_picks(
    name, tmp_path, store_of, small_subject
):
    sessions = [replace(small_subject("1", seed=n, repetitions=2), session=str(n)) for n in (1, 2)]
    store = store_of(tmp_path, [*sessions, small_subject("donor", repetitions=2)])
    (plan,) = plan_run(
        "demo",
        store.url,
        "small",
        subjects=["1"],
        overrides=["methods=clean", "contamination.cases=1", f"split={name}"],
    ).steps
    decided = [each.step for each in plan.steps if each.stage == "classify"]
    for fold, step in zip(plan.folds, decided, strict=True):
        settings = step.identity.settings
        assert settings["training"]["trials"] == np.flatnonzero(fold.train).tolist()
        assert settings["test"]["side"]["trials"] == np.flatnonzero(fold.test).tolist()


def test_a_setting_equal_to_its_default_but_not_to_what_is_filled_in_counts(small_store, compute):
    study = ("methods=adaptive-lda-live", "contamination.contaminants=[]")
    compute(small_store, *study, subjects=["1"])
    assert compute(small_store, *study, "classifier.step_ms=50", subjects=["1"]) == []
    again = compute(small_store, *study, "classifier.step_ms=100", subjects=["1"])
    assert {step.stage for step in again} == {"classify", "score"}


def test_raising_a_parts_version_recomputes_what_uses_it(small_store, compute, monkeypatch):
    study = ("methods=tvk,htd-lda", "contamination.contaminants=[]", "classifier=lda")
    compute(small_store, *study, subjects=["1"])
    # Here the SVM is no method's classifier: the SFTD borrows it.
    monkeypatch.setattr(CLASSIFIERS, "_versions", {**CLASSIFIERS._versions, "svm": 99})
    again = compute(small_store, *study, subjects=["1"])
    assert {step.stage for step in again} == {"detect", "reconstruct", "classify", "score"}
    assert {method for step in again for method in step.methods} == {"tvk"}


CLASSIFIER = """
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from {package}.shaping import shaped

class Mine(LinearDiscriminantAnalysis):
    def fit(self, X, y):
        return super().fit(X, shaped(y))
"""


@pytest.mark.parametrize("edited", ["model", "shaping"])
def test_editing_an_imported_classifier_or_what_it_imports_recomputes(
    edited, small_store, compute, tmp_path, monkeypatch
):
    package = tmp_path / f"lab_{edited}"
    package.mkdir()
    (package / "__init__.py").touch()
    (package / "model.py").write_text(CLASSIFIER.format(package=package.name))
    (package / "shaping.py").write_text("def shaped(y):\n    return (y)\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    study = ("methods=htd-lda", "contamination.contaminants=[]")
    study += (f"classifier={package.name}.model.Mine",)

    def score():
        compute(small_store, *study, subjects=["1"])
        return small_store.scores().query("metric == 'accuracy'").value.item()

    assert score() > 0.8 and compute(small_store, *study, subjects=["1"]) == []
    file = package / f"{edited}.py"
    file.write_text(
        file.read_text().replace("(y))", "((y + 1) % 4))").replace("n (y)", "n (y + 1) % 4")
    )
    assert score() < 0.2


def test_a_plugin_that_takes_a_built_in_name_does_so_in_its_own_study_alone(
    tmp_path, small_store, compute
):
    (tmp_path / "harmless.py").write_text(
        "import myoguard\n"
        "myoguard.register_contaminant('white')(lambda samples, context: samples)\n"
    )
    (tmp_path / "own.toml").write_text('base = "demo"\nplugins = ["harmless.py"]')

    def loss(study, seed):
        settings = ("methods=htd-lda", "contamination.contaminants=white", "contamination.cases=1")
        more = ("contamination.snr_db=-10", f"seed={seed}", "name=either")
        compute(small_store, *settings, *more, study=study, subjects=["1"])
        clean, faulty = small_store.scores().query("metric == 'accuracy'").sort_values("case").value
        return clean - faulty

    assert loss(tmp_path / "own.toml", seed=1) == 0
    assert loss("demo", seed=2) > 0.05
    assert loss(tmp_path / "own.toml", seed=3) == 0
    assert loss("demo", seed=4) > 0.05
