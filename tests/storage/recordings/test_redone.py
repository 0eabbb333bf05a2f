from dataclasses import replace

import numpy as np
import pytest

from myoguard.core.recording import Recording, Trial


def recording(minute, gestures, samples=None, **notes):
    """Each gesture is held for ten samples, and followed by ten of rest."""
    labels = [label for gesture in gestures for label in (gesture, "rest")]
    count = samples or 10 * len(labels)
    trials = [Trial(10 * at, min(count, 10 * at + 10), each, 1) for at, each in enumerate(labels)]
    return Recording(
        np.full((count, 1), float(minute)),
        100,
        ("1",),
        name=f"take-{minute}",
        trials=tuple(trial for trial in trials if trial.start < count),
        notes={"started": f"2026-01-01T10:0{minute}:00", **notes},
    )


def test_only_the_latest_whole_redo_of_a_trial_keeps_its_label(store_of, tmp_path):
    store = store_of(
        tmp_path,
        [
            recording(1, ["fist", "open", "pinch"]),
            recording(2, ["fist"]),  # another capture, which no redo touches
            recording(3, ["fist", "open"], redoes="take-1"),
            recording(4, ["fist", "pinch"], samples=25, redoes="take-1"),
        ],
    )
    assert [[trial.gesture for trial in entry.trials] for entry in store.entries("small")] == [
        ["pinch", "rest"],
        ["fist", "rest"],
        ["open", "rest"],
        ["fist", "rest"],
    ]
    assert set(store.recordings("small", gesture="fist").emg.values.ravel()) == {2, 4}
    assert store.recordings("small").sizes["sample"] == 60 + 20 + 40 + 25


@pytest.mark.parametrize("flaw", [{"gaps": [[2, 6]]}, {"marked": [["fist", 1]]}, "simulated"])
@pytest.mark.parametrize("first_is_marked", [False, True])
def test_a_flawed_redo_replaces_no_sound_trial(store_of, tmp_path, flaw, first_is_marked):
    first = recording(1, ["fist"], marked=[["fist", 1]] * first_is_marked)
    redo = recording(2, ["fist"], redoes="take-1", **({} if flaw == "simulated" else flaw))
    store = store_of(tmp_path, [first, replace(redo, simulated=flaw == "simulated")])
    counts = 2 if first_is_marked and flaw != "simulated" else 1
    assert set(store.recordings("small", gesture="fist").emg.values.ravel()) == {counts}
