"""A study and a `Decoder` that is fitted on the same fold make the same decisions."""

from dataclasses import replace

import numpy as np
import pytest

from myoguard import Decoder, InputError
from myoguard.core.decisions import DECIDED
from myoguard.methods.catalog import definition, definitions
from myoguard.storage.artifacts.schema import CLASSIFY_NAMES

QUICK = {"n_trees": 3, "n_codes": 8, "code_size": 2}


def accepted_by_the_decoder(method):
    try:
        Decoder(method, 1000)
    except InputError:
        return False
    return True


METHODS = list(filter(accepted_by_the_decoder, definitions()))


@pytest.fixture(scope="module")
def studied(tmp_path_factory, store_of, small_subject, compute):
    """The first three repetitions are a session that trains, and the fourth one that tests."""
    whole = small_subject("1", channels=6)
    cut = next(trial.start for trial in whole.trials if trial.repetition == 4)
    early = tuple(trial for trial in whole.trials if trial.end <= cut)
    late = tuple(
        t._replace(start=t.start - cut, end=t.end - cut) for t in whole.trials[len(early) :]
    )
    first = replace(whole, samples=whole.samples[:cut], trials=early, session="1")
    second = replace(whole, samples=whole.samples[cut:], trials=late, session="2")
    folder = tmp_path_factory.mktemp("same")
    (folder / "same.toml").write_text(
        f"""methods = {METHODS}
        split = "sessions"
        contamination = {{ contaminants = ["white"], snr_db = [-5], channels = [[2]] }}
        classifier = {{ {", ".join(f"{name} = {value}" for name, value in QUICK.items())} }}
        """
    )
    store = store_of(folder / "store", [first, second])
    compute(store, study=folder / "same.toml")
    faulty = store.artifact("contaminate", case=1).emg.values.T[cut:]
    return store, first, {"none": second.samples, "white": faulty}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("method", METHODS)
def test_a_study_decides_as_the_decoder_does_clean_and_under_a_fault(studied, method):
    store, first, signals = studied
    in_study = store.artifact("classify", method=method).load()
    received = in_study.settings["classifier"]
    decoder = Decoder(
        method,
        first.rate_hz,
        seed=in_study.seed,
        settings={"classifier": {name: QUICK[name] for name in QUICK if name in received}},
    ).fit(
        [first.samples[trial.start : trial.end] for trial in first.trials],
        [trial.gesture for trial in first.trials],
        repetitions=[trial.repetition for trial in first.trials],
    )
    for index, contaminant in enumerate(in_study.contaminant.values):
        decided, stored = decoder.predict(signals[contaminant]), in_study.isel(scenario=index)
        np.testing.assert_array_equal(decided.end + len(first.samples), stored.end)
        assert decided.reason.values.tolist() == stored.reason.values.tolist()
        for name in set(DECIDED) - {"reason"}:
            np.testing.assert_allclose(decided[name], stored[CLASSIFY_NAMES[name]], atol=1e-4)
        if definition(method).get("detector"):
            fault = store.artifact("detect", method=method).fault[index]
            np.testing.assert_allclose(decided.fault, fault, atol=1e-4)
