"""A Motion Test's results as JSON values, for the page."""

from collections.abc import Mapping
from typing import Any

from myoguard.decoder.live.motion_test import Prompt, summary
from myoguard.storage.journals.motion_tests import StoredTest


def results_of(test: StoredTest) -> dict[str, Any]:
    """`recording` is None for a test that the store could not take."""
    prompts = [Prompt(**each) for each in test.prompts]
    settings: Mapping[str, Any] = test.settings
    asked = {each.prompted for each in prompts}
    return {
        "all": summary(prompts),
        "gestures": [
            {"gesture": str(each), **summary([p for p in prompts if p.prompted == each])}
            for each in settings["gestures"]
            if each in asked
        ],
        "planned": settings.get("planned", len(prompts)),
        "rules": settings["motion_test"],
        "recording": test.labels["name"],
        "started": test.labels["started"],
        "simulated": test.labels["simulated"],
    }
