import numpy as np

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
