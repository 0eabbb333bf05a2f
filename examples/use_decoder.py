"""Calibrate the decoder on a simulated subject, then lift an electrode while it streams."""

import numpy as np

import myoguard

recording = myoguard.simulate_subject("1", channels=8, rate_hz=1000, movements=4, repetitions=4)
calibration = [trial for trial in recording.trials if trial.repetition < 4]
decoder = myoguard.Decoder(method="guard", rate=recording.rate_hz)
decoder.fit(
    [recording.samples[trial.start : trial.end] for trial in calibration],
    [trial.gesture for trial in calibration],
)

unseen = next(trial for trial in recording.trials if trial.repetition == 4 and trial.gesture == 2)
signal = recording.samples[unseen.start : unseen.end].copy()
signal[2500:, 3] = 0  # the fourth electrode goes flat half way

print(f"The simulated subject holds gesture {unseen.gesture}.")
stream = decoder.stream()
for block in np.array_split(signal, 10):
    decided = stream.push(block)
    if len(decided["end"]):
        distrusted = np.flatnonzero(decided["fault"][-1] > 0.5) + 1
        print(
            f"{decided['end'][-1] / recording.rate_hz:.1f} s: gesture {decided['gesture'][-1]}, "
            f"accepted {decided['accepted'][-1]}, distrusted channels {distrusted.tolist()}"
        )
