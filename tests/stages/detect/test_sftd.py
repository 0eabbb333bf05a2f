import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from myoguard.stages.detect.persistence import Persistence


def test_distrust_takes_more_than_seventy_percent_of_three_seconds():
    flagged = np.repeat([False, True, False], 60)[:, None]
    distrusted = Persistence(40, 0.7)(flagged, np.arange(180) == 0)
    assert np.flatnonzero(distrusted).tolist() == list(range(60 + 28, 120 + 11))


@given(
    st.lists(st.tuples(st.booleans(), st.sampled_from([0, 0, 0, 0, 1])), min_size=1),
    st.integers(1, 9),
)
def test_the_rule_in_blocks_equals_counting_window_by_window(windows, block):
    expected, recent = [], []
    for flag, first in windows:
        recent = [flag, *([] if first else recent)][:5]
        expected.append(np.mean(recent) > 0.7)
    flags, first = (np.array(each, bool) for each in zip(*windows, strict=True))
    rule = Persistence(5, 0.7)
    parts = [
        rule(flags[i : i + block, None], first[i : i + block]) for i in range(0, len(flags), block)
    ]
    assert np.concatenate(parts)[:, 0].tolist() == expected


def test_the_detector_finds_strong_faults_and_spares_clean_channels(small_store, compute):
    compute(small_store, "methods=tvk", "contamination.cases=2", subjects=["1"])
    rates = small_store.scores().pivot(index="contaminant", columns="metric", values="value")
    assert (
        rates.detection_rate[["mains", "saturation", "displacement"]].min() > 0.853
    )  # the paper's
    assert rates.false_alarm_rate.max() < 0.1
