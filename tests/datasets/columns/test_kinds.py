"""Tables of EMG and other kinds of column: the reader takes exactly the EMG, or names its doubt."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import uniform_filter1d

ROWS = 1200
STEPS = np.arange(ROWS)
OTHERS = {
    "clock": lambda emg, random: STEPS / 1000,
    "Unix time": lambda emg, random: 1.7e9 + STEPS / 1000,
    "counter": lambda emg, random: STEPS % 256,
    "flag": lambda emg, random: STEPS // 300 % 2 * 5.0,
    "slow sensor": lambda emg, random: 40 * np.sin(STEPS / 200) + random.normal(0, 0.01, ROWS),
    "slower sensor": lambda emg, random: random.normal(size=ROWS) * (STEPS % 10 == 0),
    "envelope": lambda emg, random: uniform_filter1d(np.abs(emg), 80),
    "rectified": lambda emg, random: np.abs(emg),
    "scaled": lambda emg, random: 3.3 * emg + 1,
    "padding": lambda emg, random: np.zeros(ROWS),
}
WORDS = ["alpha", "bravo", "delta", "echo", "golf", "hotel", "india", "kilo"]


def bursts(random, count):
    return random.normal(size=(count, ROWS)) * (0.1 + (STEPS // 200 % 2))


def text_of(columns, titles):
    rows = (",".join(f"{value:.6f}" for value in row) for row in np.transpose(columns))
    return "\n".join([*([",".join(titles)] if titles else []), *rows, ""])


@settings(max_examples=80)
@given(
    count=st.integers(1, 4),
    kinds=st.lists(st.sampled_from(list(OTHERS)), max_size=3, unique=True),
    titled=st.booleans(),
    seed=st.integers(0, 99),
)
def test_the_emg_is_never_lost_and_nothing_else_is_taken_in_silence(
    read_content, count, kinds, titled, seed
):
    random = np.random.default_rng(seed)
    emg = bursts(random, count)
    columns = np.vstack([emg, *(OTHERS[kind](emg[0], random) for kind in kinds)])
    order = random.permutation(len(columns))
    titles = WORDS[: len(columns)] if titled else []
    recording = read_content(text_of(columns[order], titles), rate_hz=1000)
    taken = {np.abs(columns - each).max(axis=1).argmin() for each in recording.samples[:].T}
    assert taken >= set(range(count))
    assert len(taken) == count or any("--channels" in each for each in recording.notes["warnings"])


@pytest.mark.parametrize("fault", ["drifts", "shorted"])
def test_an_untitled_electrode_that_looks_like_something_else_stays(read_content, fault):
    emg = bursts(np.random.default_rng(0), 4)
    emg[3] = 50 * np.sin(STEPS / 150) if fault == "drifts" else 0.9 * emg[2]
    recording = read_content(text_of(emg, []), rate_hz=1000)
    assert len(recording.channels) == 4 and "column 4" in recording.notes["warnings"][0]


def test_the_one_channel_titled_emg_is_taken_from_among_other_voltages(read_content):
    titles = ["Nasal (V)", "EMG (V)", "Box (V)"]
    text = text_of(bursts(np.random.default_rng(0), 3), titles)
    assert read_content(text, rate_hz=1000).channels == ("EMG",)
