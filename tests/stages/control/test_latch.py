import numpy as np
import pytest

from myoguard.core.decisions import REASON_WORDS, Recognition
from myoguard.stages.control.base import Evidence
from myoguard.stages.control.latch import Latch
from myoguard.stages.control.threshold import Threshold

CLEAR = {"scores": (0, 1, 0), "confidence": 0.999, "effort": 1.0, "trusted": 1.0}
DOUBTFUL = {"scores": (0.1, 0.55, 0.3), "confidence": 0.6}


def windows(*spells):
    """Evidence from (steps, changes to a clear gesture 1). Gesture 0 is rest."""
    rows = [CLEAR | changes for steps, changes in spells for _ in range(steps)]
    own = {name: np.array([row[name] for row in rows], float) for name in CLEAR}
    seen = Recognition(own["scores"].argmax(axis=1), own["confidence"], scores=own["scores"])
    effort = own["effort"][:, None] * [np.nan, 1, 1]
    return Evidence(seen, effort, own["trusted"], np.arange(len(rows)) == 0)


def hand(*spells, controller=None):
    """What each window does: the accepted gesture, or the reason for none."""
    gesture, reason = (controller or Latch()).start(25, 0, 8)(windows(*spells))
    return [REASON_WORDS[why] if why else g for g, why in zip(gesture, reason, strict=True)]


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"confidence": 0.7}, "unsure"),
        ({"scores": (0, 0.55, 0)}, "unlike"),
        ({"effort": 0.2}, "weak"),
        ({"trusted": 0.25}, "faults"),
    ],
)
def test_what_cannot_start_a_movement_does_not_end_one(changes, reason):
    assert hand((20, changes)) == [reason] * 20
    lasting = {"effort": 0.5} if reason == "weak" else {}
    assert hand((20, lasting), (200, changes)) == [1] * 220


def test_relaxing_ends_a_movement_in_the_same_window():
    assert hand((40, {}), (1, {"effort": 0.3}))[-1] == "weak"
    assert hand((40, {}), (1, {"scores": (1, 0, 0), "effort": 0.6}))[-1] == 0


def test_a_rival_that_is_slightly_ahead_neither_ends_nor_takes_over():
    assert hand((40, {}), (40, {"scores": (0, 0.55, 0.6), "confidence": 0.6})) == [1] * 80


def test_a_rival_that_is_far_ahead_ends_the_movement_before_it_can_start_itself():
    assert hand((40, {}), (1, {"scores": (0, 0, 1), "confidence": 0.6}))[-1] == "unsure"
    assert hand((40, {}), (1, {"scores": (0, 0, 1)}))[-1] == 2


def test_a_long_hold_survives_a_dip_that_ends_a_new_one_and_no_hold_survives_for_ever():
    dip = {"scores": (0, 0.3, 0)}
    assert hand((1, {}), (1, dip))[-1] == "unlike"
    assert hand((4000, {}), (60, dip))[4040::19] == [1, "unlike"]  # after about 1.1 s


def test_the_lead_is_asked_of_a_movement_and_not_of_rest():
    assert hand((1, {"confidence": 0.9})) == ["unsure"]
    assert hand((1, {"confidence": 0.9, "scores": (1, 0, 0)})) == [0]


def test_an_unknown_effort_neither_starts_nor_ends_anything():
    assert hand((5, {"effort": np.nan}), (5, {}), (5, {"effort": np.nan})) == [1] * 15


def test_without_caution_only_confidence_and_channels_count():
    weak = {"scores": (0, 0.1, 0), "effort": -0.1, "confidence": 0.85}
    assert hand((20, weak), controller=Latch(caution=0)) == [1] * 20


def test_a_fresh_start_forgets_the_movement():
    evidence = windows((10, {}), (10, DOUBTFUL))
    evidence.first[15] = True
    assert (Latch().start(25, 0, 8)(evidence)[1] == 0).tolist() == [True] * 15 + [False] * 5


def test_in_the_threshold_controller_a_rejection_is_a_ballot():
    found = hand((5, {}), (3, DOUBTFUL), (3, {}), controller=Threshold(0.9, vote=5))
    assert found == [1] * 7 + ["unsure"] * 3 + [1]
