"""Models and tests belong to a wearer, and outlast a restart."""

import errno
import io
import random
import time
import zipfile
from contextlib import suppress

import pytest

from myoguard import Decoder, InputError
from myoguard.storage.backend.files import Files
from myoguard.storage.model_files import find_models, read_model
from myoguard.storage.recordings import catalogue
from myoguard.ui.api.view import state_of
from tests.ui.driving import PLAN, QUICK, idle, load, order, wear
from tests.ui.test_page import picture


def test_another_wearer_gets_nothing_of_the_first(serve, decoder, tmp_path):
    page_state, _ = serve(QUICK)
    wear(page_state, "ann")
    load(page_state, decoder, tmp_path)
    page_state.pictures.add("fist", picture()["buffer"], "hand.png")
    anns = state_of(page_state)
    wear(page_state, "bob")
    bobs = state_of(page_state)
    assert (bobs["model"], bobs["pictures"], bobs["wearer"]["models"]) == (None, {}, [])
    with pytest.raises(InputError, match="no model yet"):
        order(page_state, "test", repetitions=1, limit_s=5, rest_s=1)
    wear(page_state, "ann")
    assert all(state_of(page_state)[part] == anns[part] for part in ("model", "pictures"))


def test_tests_and_models_outlast_a_restart_and_the_commands_show_them(
    serve, until, decoder, cli, tmp_path
):
    earlier, _ = serve(QUICK)
    wear(earlier, "ann")
    load(earlier, decoder, tmp_path)
    for count in (1, 2):
        order(earlier, "test", repetitions=1, limit_s=30, rest_s=1)
        until(lambda count=count: len(earlier.tests) == count and idle(earlier))
    order(earlier, "record")
    until(lambda: state_of(earlier)["recording"]["seconds"])
    earlier.close()

    page_state, _ = serve(QUICK)
    wear(page_state, "ann")
    assert page_state.tests == earlier.tests
    assert page_state.model.description == "Loaded from given.model"
    store, last = ("--store", page_state.store.url), page_state.tests[-1]
    prompts = page_state.store.motion_tests("clinic", subject="ann")
    assert prompts.name.tolist() == [test["recording"] for test in earlier.tests for _ in "123"]
    listed = cli("store", "ls", *store).out
    assert last["recording"] in listed
    (line,) = (each for each in listed.splitlines() if "Loaded from" in each)
    assert Decoder.load(line.split()[-1]).gestures == decoder.gestures
    printed = cli("store", "tests", *store, "--dataset", "clinic", "--name", last["recording"]).out
    done, selection_s, completion_s = list(last["all"].values())[1:]
    assert printed.split()[-6:] == f"all {done} of 3 {selection_s:.2f} {completion_s:.2f}".split()


def test_the_calibrated_model_comes_back_after_a_rehearsal_and_the_adapted_one_stays(
    serve, until, decoder, tmp_path
):
    page_state, _ = serve(QUICK)
    load(page_state, decoder, tmp_path)
    order(page_state, "turn")
    order(page_state, "record")
    order(page_state, "adapt", cued=True)
    until(lambda: page_state.model.adaptations)
    order(page_state, "stop", activity="recording")
    until(lambda: idle(page_state))
    adapted, (entry,) = page_state.model, page_state.store.entries("fittings")
    assert entry.notes["model"].startswith("Loaded from given.model. From ")
    assert entry.notes["model"].endswith(adapted.description)
    order(page_state, "end_rehearsal")
    assert page_state.model.description == "Loaded from given.model"
    order(page_state, "go_back", model=adapted.name)
    assert page_state.model.description == adapted.description


def test_take_up_keeps_a_corrected_layout_and_stores_no_model_twice(serve, until):
    earlier, _ = serve(QUICK)
    order(earlier, "calibrate", **{**PLAN, "repetitions": 1})
    until(lambda: earlier.model and idle(earlier))
    order(earlier, "layout", name="none")
    order(earlier, "train")
    until(lambda: earlier.model.traits.layout == "none" and idle(earlier))
    earlier.close()
    page_state, _ = serve(QUICK)
    (capture,) = state_of(page_state)["wearer"]["captures"]
    order(page_state, "take_up", capture=capture["name"])
    until(lambda: page_state.check)
    assert capture["complete"] and page_state.layout == page_state.model.traits.layout == "none"
    assert len(find_models(page_state.store.files)) == 2


def test_a_model_that_the_disk_cannot_take_is_used_and_said_to_be_unsafe(
    serve, decoder, tmp_path, monkeypatch
):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    page_state, _ = serve(QUICK)
    page_state.store.establish()
    monkeypatch.setattr(Files, "sync", full)
    load(page_state, decoder, tmp_path)
    assert page_state.notice.text.startswith("The store cannot take the model: No space left")
    assert page_state.decoding and not page_state.store.files.below("models")


def test_short_gestures_a_wake_gesture_and_activity_are_calibrated_and_exported(serve, until):
    page_state, _ = serve("sim:?channels=8&rate=500&speed=40&seed=1")
    roles = {"brief": True, "wake": "snap", "ignore": "typing", "small": True}
    order(page_state, "calibrate", **{**PLAN, "repetitions": 5}, **roles)
    until(lambda: page_state.check and "rows" in page_state.check)
    shown, model = state_of(page_state)["calibration"], page_state.model
    assert {row["gesture"]: len(row["states"]) for row in shown["rows"]} == {
        **dict.fromkeys(["fist", "open", "snap"], 5),
        "typing": 1,
    }
    assert page_state.check["gestures"] == ["fist", "open", "rest"]
    assert page_state.check["accuracy"] > 0.7
    assert model.decoder.brief and model.decoder.wakes
    assert model.decoder.method_name == "guard-small"
    order(page_state, "redo", trials=[{"gesture": "snap", "repetition": 2}])
    until(lambda: page_state.model is not model)
    assert page_state.calibration.states["snap", 2] == "redone" and page_state.model.decoder.brief
    with zipfile.ZipFile(io.BytesIO(page_state.model.as_c_library())) as archive:
        assert b"wake gesture" in archive.read("myoguard/README.md")


def test_a_movement_that_is_to_be_ignored_moves_the_hand_less(serve, until, decoder, tmp_path):
    page_state, _ = serve("sim:?channels=4&rate=1000&speed=10&seed=1&gestures=2")
    with pytest.raises(InputError, match="no model yet"):
        order(page_state, "ignore_movement", at_s=0)
    load(page_state, decoder, tmp_path)
    until(lambda: len(page_state.movements.latest) > 1)
    movement = page_state.movements.latest[1]
    signal = page_state.connection.recent.between(movement.start - 500, movement.end)
    order(page_state, "ignore_movement", at_s=movement.start / 1000)
    until(lambda: page_state.model.lessons)
    before, after = (
        (d.predict(signal).speed > 0).sum() for d in (decoder, page_state.model.decoder)
    )
    assert after < before / 2 and len(find_models(page_state.store.files)) == 2


@pytest.mark.parametrize("seed", range(3))
def test_random_use_loses_nothing_and_files_nothing_under_another_wearer(serve, until, seed):
    """Each wearer has gestures of their own, which show whose a trial, a model or a test is."""
    generator, seen = random.Random(seed), set()
    plan = {"repetitions": 1, "hold_s": 1, "rest_s": 1}
    page_state, _ = serve(source := "sim:?channels=4&rate=500&speed=100")
    wear(page_state, "ann")

    def act(action):
        name, models = page_state.recordings.subject, page_state.recordings.models
        captures = state_of(page_state)["wearer"]["captures"]
        if action == "calibrate":
            order(page_state, "calibrate", gestures=f"{name} a, {name} b", **plan)
        elif action == "redo":
            order(page_state, "redo", trials=[{"gesture": f"{name} a", "repetition": 1}])
        elif action == "test":
            order(page_state, "test", repetitions=1, limit_s=2, rest_s=0.5)
        elif action == "adapt":
            order(page_state, "adapt", cued=True)
        elif action == "go_back" and models:
            order(page_state, "go_back", model=generator.choice(models).name)
        elif action == "take_up" and captures:
            order(page_state, "take_up", capture=generator.choice(captures)["name"])
        elif action == "wearer":
            wear(page_state, generator.choice(["ann", "bob"]))

    def stored():
        files, found = page_state.store.files, set()
        for entry in catalogue.find(files):
            names = {trial.gesture for trial in entry.trials} - {"rest"}
            assert all(name.startswith(entry.subject) for name in names)
            found |= {(entry.subject, entry.session, name) for name in names}
        return found | {each.path for each in find_models(files) if read_model(files, each)}

    actions = ["calibrate", "redo", "test", "adapt", "go_back", "take_up", "wearer", "restart"]
    for step, action in enumerate(["calibrate", *generator.choices(actions, k=15)]):
        if action == "restart":
            page_state.close()
            page_state, _ = serve(source)
            wear(page_state, generator.choice(["ann", "bob"]))
        with suppress(InputError):
            act(action)
        if step and generator.random() < 0.4:
            time.sleep(generator.uniform(0, 0.1))
            with suppress(InputError):
                act("wearer")
            page_state.stop_all()
        until(lambda page_state=page_state: idle(page_state))
        assert seen <= (seen := stored())
        if model := page_state.model:
            assert model.decoder.gestures[0].startswith(page_state.recordings.subject)
    with suppress(InputError):  # there may be none
        tests = page_state.store.motion_tests("clinic")
        assert (tests.prompted.str[:3] == tests.subject).all()
    assert any(str(each).endswith(".model") for each in seen)
