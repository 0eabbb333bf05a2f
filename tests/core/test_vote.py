import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from myoguard.core.vote import Vote


@given(
    st.lists(st.tuples(st.integers(0, 2), st.booleans()), min_size=1),
    st.integers(1, 5),
    st.integers(1, 7),
)
def test_the_vote_in_blocks_equals_counting_window_by_window(windows, size, block):
    expected, recent = [], []
    for gesture, first in windows:
        recent = [gesture, *([] if first else recent)][:size]
        expected.append(max(recent, key=recent.count))
    gestures, first = map(np.array, zip(*windows, strict=True))
    vote = Vote(size)
    voted = [
        vote(gestures[i : i + block], first[i : i + block]) for i in range(0, len(first), block)
    ]
    assert np.concatenate(voted).tolist() == expected
