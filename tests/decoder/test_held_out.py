import numpy as np

from myoguard import Decoder
from myoguard.decoder.held_out import held_out_counts
from myoguard.storage.recordings.subject import Subject


def test_each_trial_is_judged_once_by_a_model_of_the_other_repetitions(
    small_subject, store_of, tmp_path
):
    arm = small_subject("1")
    person = Subject(store_of(tmp_path, [arm]).entries())
    folds = np.array(list(held_out_counts(person, "htd-lda", "ring")))
    assert (folds.any(axis=2).sum(axis=0) == 1).all()

    others = [trial for trial in arm.trials if trial.repetition != 2]
    decoder = Decoder("htd-lda", arm.rate_hz).fit(
        [arm.samples[trial.start : trial.end] for trial in others],
        [trial.gesture for trial in others],
    )
    for trial, counts in zip(arm.trials, folds.sum(axis=0), strict=True):
        if trial.repetition == 2:
            guesses = decoder.predict(arm.samples[trial.start : trial.end]).gesture
            assert np.array_equal(counts, np.bincount(guesses, minlength=4))
