"""The split `subjects`, on simulated people."""

from dataclasses import replace

import numpy as np
import pytest

from myoguard import Decoder, InputError
from myoguard.flows.planning import plan_run
from myoguard.study.steps import training

STUDY = ("split=subjects", "contamination.contaminants=white", "contamination.snr_db=0")
STUDY += ("contamination.counts=1", "score.metrics=coverage")


@pytest.fixture(scope="module")
def people(small_subject):
    return [small_subject(name, rate_hz=500) for name in "123"]


def trials_of(person, repetitions):
    chosen = [trial for trial in person.trials if trial.repetition in repetitions]
    return [person.samples[t.start : t.end] for t in chosen], [t.gesture for t in chosen]


@pytest.mark.parametrize("own", [0, 1])
def test_only_donors_and_the_own_repetitions_reach_a_fit(
    tmp_path, store_of, compute, people, monkeypatch, own
):
    fitted, fit_parts = [], training.fit_parts
    monkeypatch.setattr(
        training,
        "fit_parts",
        lambda m, data, roles: fitted.append(data) or fit_parts(m, data, roles),
    )
    store, chosen = store_of(tmp_path, people), (f"split.own={own}", "methods=guard,tvarma")
    compute(store, *STUDY, *chosen, study="leaderboard", subjects=["1"])
    allowed = [*trials_of(people[1], (1, 2))[0], *trials_of(people[2], (1, 2))[0]]
    allowed += trials_of(people[0], range(1, own + 1))[0]
    assert len(fitted) >= 4
    for data in fitted:
        assert all(np.array_equal(a.T, b) for a, b in zip(data.raw, allowed, strict=True))
        assert len(set(data.repetitions)) == 4 + own
    decided = store.artifact("classify", method="guard")
    assert set(decided.repetition.values) - {-1} == {3, 4}
    assert set(store.scores().query("contaminant == 'white'").method) == {"guard", "tvarma"}


def test_it_decides_as_a_decoder_on_the_donor_whose_labels_and_channels_are_matched_by_name(
    tmp_path, store_of, compute, people
):
    tested, donor, _ = people
    extra = donor.trials[0]._replace(gesture=-7)  # the subject lacks it, and it sorts first
    other = replace(
        donor,
        samples=donor.samples[:][:, ::-1],
        channels=donor.channels[::-1],
        modalities=(),
        trials=(extra, *donor.trials[1:]),
    )
    store = store_of(tmp_path, [tested, other])
    compute(store, *STUDY, "methods=htd-lda", study="leaderboard", subjects=["1"])
    in_study = store.artifact("classify", method="htd-lda", contaminant="none").load()
    trials, gestures = trials_of(donor, (1, 2))
    alone = Decoder("htd-lda", 500).fit(trials[1:], gestures[1:]).predict(tested.samples[:])
    during = np.isin(alone.end, in_study.end)
    assert np.array_equal(alone.gesture[during], in_study.decision.values.ravel())


def test_another_donor_changes_the_keys_and_what_cannot_work_is_refused(
    tmp_path, store_of, people, small_subject
):
    def keys(*overrides):
        settings = (*STUDY, "methods=htd-lda", *overrides)
        return plan_run(
            "leaderboard", store.url, "small", subjects=["1"], overrides=settings
        ).keys()

    store = store_of(tmp_path, people[:1])
    with pytest.raises(InputError, match="needs a second subject"):
        keys()
    store_of(tmp_path, people[1:2])
    with_one = keys()
    store_of(tmp_path, people[2:])
    assert keys() != with_one
    for override, words in [
        ("split.own=3", "first 2 of the 4"),
        ("split.donors=0", "nothing would train"),
        ("methods=tvk-retrain", "retrain"),
        ("score.metrics=stray_moves", "score.metrics"),
    ]:
        with pytest.raises(InputError, match=words):
            keys(override)
    store_of(tmp_path, [small_subject("4", rate_hz=1000)])
    with pytest.raises(InputError, match=r"subject 4 .* differ in rate"):
        keys()
