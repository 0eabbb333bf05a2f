"""Small studies on a simulated subject, whose scores are pinned for every built-in part.

The pins guard the parts' versions. If a change moves a score, stored artifacts are stale, so the
part's `version` (or its step's) must rise. Only then does this pin the new score:

    MYOGUARD_PIN_AGAIN=1 pytest tests/methods/test_pinned_scores.py
"""

import json
import os
from dataclasses import replace
from pathlib import Path

import pytest

from myoguard.methods.catalog import definitions
from myoguard.stages.contaminate.base import CONTAMINANTS
from myoguard.stages.features.base import FEATURES
from myoguard.stages.score.metrics import METRICS
from myoguard.stages.score.wearer import WEARER_METRICS
from myoguard.storage.artifacts.keys import digest

PINS = Path(__file__).parents[1] / "fixtures/pinned-scores.json"
PIN_AGAIN = bool(os.environ.get("MYOGUARD_PIN_AGAIN"))
TOLERANCE = 0.004
"""Another processor rounds differently, which may turn one decision."""

FAULTS = """
contamination = { contaminants = ["white", "mains"], snr_db = [0], channels = [[2]] }
split = "chronological"
classifier = { n_trees = 5, n_codes = 8, code_size = 2 }
"""


def built_in(registry, function):
    """Other tests register parts of their own."""
    parts = {name: function(registry[name]) for name in registry.names()}
    return [name for name, part in parts.items() if part.__module__.startswith("myoguard.")]


def every_method():
    return f"methods = {json.dumps(list(definitions()))}\n{FAULTS}"


def every_contaminant():
    names = built_in(CONTAMINANTS, lambda contaminant: contaminant.spoil)
    return f"""methods = ["htd-lda"]
    contamination = {{ contaminants = {json.dumps(names)}, snr_db = [6], channels = [[2]] }}
    split = "chronological"
    """


def every_feature():
    names = [n for n in FEATURES.names() if not (FEATURES[n].members or FEATURES[n].function)]
    methods = [f'method.{name} = {{ features.names = ["{name}"] }}' for name in names]
    return "\n".join([f"methods = {json.dumps(names)}", 'split = "chronological"', *methods])


def every_metric():
    metrics = json.dumps([*METRICS.names(), *WEARER_METRICS])
    faults = FAULTS.replace("n_trees = 5, n_codes = 8, code_size = 2", "n_codes = 8")
    return f'methods = ["pls-ecoc-live"]\nscore.metrics = {metrics}\n{faults}'


def every_way_to_adapt():
    ways = ["no-labels", "one-gesture", "one-round"]
    methods = [f'method.{way} = {{ base = "guard", adapt = "{way}" }}' for way in ways]
    return "\n".join([f"methods = {json.dumps(ways)}", 'split = "later-sessions"', *methods])


STUDIES = {
    "adaptation": every_way_to_adapt,
    "methods": every_method,
    "contaminants": every_contaminant,
    "features": every_feature,
    "metrics": every_metric,
}


def measured(store, study):
    """For each method, balanced accuracy and mean confidence in each scenario, or each metric."""
    scores, found = store.scores(study), {}
    if study == "metrics":
        clean = scores.query("case == 0").set_index("metric").value
        return {"pls-ecoc-live": {name: [round(clean[name], 6)] for name in clean.index}}
    for method, rows in scores.query("metric == 'balanced_accuracy'").groupby("method"):
        decided = store.artifact("classify", study=study, method=method)
        confidence = decided.confidence.mean("window").values
        accuracy = rows.set_index("contaminant").value
        found[method] = {
            contaminant: [round(accuracy[contaminant], 6), round(float(confidence[index]), 6)]
            for index, contaminant in enumerate(decided.contaminant.values)
        }
    return found


@pytest.mark.parametrize("study", STUDIES)
def test_scores_are_the_pinned_ones(study, tmp_path, store_of, small_subject, compute):
    size = {"channels": 6, "movements": 5, "repetitions": 6, "group": "amputee"}
    sessions = [small_subject("1", **size)]
    if study == "adaptation":
        sessions.append(small_subject("1", **size, session="2", turn_degrees=40))
    # In millivolts, so that thresholds matter.
    sessions = [replace(each, samples=1000 * each.samples) for each in sessions]
    store = store_of(tmp_path / "store", sessions)
    file = tmp_path / f"{study}.toml"
    file.write_text(STUDIES[study]())
    steps = compute(store, study=file)
    found = {
        method: {"stamp": stamp(steps, method), "scores": scores}
        for method, scores in measured(store, study).items()
    }
    pins = json.loads(PINS.read_text())
    pinned = pins.get(study, {})
    stale = [
        name
        for name in found.keys() & pinned.keys()
        if found[name]["stamp"] == pinned[name]["stamp"]
        and not near(found[name]["scores"], pinned[name]["scores"])
    ]
    assert not stale, "These scores moved under the same versions. Raise the changed part's."
    if PIN_AGAIN:
        pinned = pins[study] = found
        PINS.write_text(a_line_per_method(pins))
    stamps = [{name: each[name]["stamp"] for name in each} for each in (found, pinned)]
    assert stamps[0] == stamps[1], "Versions or settings changed. Pin again, and check the diff."


def stamp(steps, method):
    """A hash of the versions and settings of a method's steps: their keys without the data."""
    own = (each.step.identity for each in steps if method in each.methods)
    return digest(sorted(digest([each.stage, each.version, each.settings]) for each in own))[:8]


def near(found, pinned):
    return found == {name: pytest.approx(pinned[name], abs=TOLERANCE) for name in pinned}


def a_line_per_method(pins):
    def lines(methods):
        return ",\n".join(f'  "{name}": {json.dumps(methods[name])}' for name in sorted(methods))

    return "{\n" + ",\n".join(f' "{name}": {{\n{lines(pins[name])}\n }}' for name in pins) + "\n}\n"
