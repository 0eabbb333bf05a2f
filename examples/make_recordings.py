"""Write two simulated subjects as one CSV file per trial: python make_recordings.py FOLDER"""

import sys
from pathlib import Path

import pandas as pd

import myoguard

GESTURES = ["rest", "fist", "open", "pinch", "point"]

for subject in ("ann", "ben"):
    recording = myoguard.simulate_subject(
        subject, channels=8, rate_hz=1000, movements=4, repetitions=4, hold_s=3, rest_s=3
    )
    folder = Path(sys.argv[1], subject)
    folder.mkdir(parents=True, exist_ok=True)
    # A rest follows every movement; one for each repetition is enough.
    for trial in {(t.gesture, t.repetition): t for t in recording.trials}.values():
        microvolts = 1e6 * recording.samples[trial.start : trial.end]
        table = pd.DataFrame(microvolts, columns=[f"EMG{name} (uV)" for name in recording.channels])
        table.round(2).to_csv(
            folder / f"{GESTURES[trial.gesture]}_{trial.repetition}.csv", index=False
        )
print(f"Wrote simulated recordings to {sys.argv[1]}")
