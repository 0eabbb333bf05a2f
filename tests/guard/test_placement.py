import numpy as np
import pytest

from myoguard.guard import features
from myoguard.guard.adaptation_parameters import AdaptationParameters
from myoguard.guard.fit.memory import Memory
from myoguard.guard.fit.placement import Placement, moved, moved_channels


def described(signal, layout):
    start = np.arange(0, signal.shape[1] - 99, 100)
    return features.compute(np.ascontiguousarray(signal), start, start + 100, 1000.0, layout)


def correlated(channels, samples=300):
    random = np.random.default_rng(0)
    mixed = random.random((channels, channels)) @ random.exponential(size=(channels, samples))
    return (mixed - mixed.mean(axis=1, keepdims=True)).astype(np.float32)


@pytest.mark.parametrize(
    ("layout", "rings", "size"), [("ring", 1, 8), ("ring", 1, 7), ("rings:2x6", 2, 6)]
)
@pytest.mark.parametrize("placement", [Placement(3), Placement(-1, True), Placement(2, True, True)])
def test_moving_features_equals_describing_the_moved_signal(layout, rings, size, placement):
    signal = correlated(rings * size)
    band = signal.reshape(rings, size, -1)
    band = band[:, ::-1] if placement.mirrored else band
    band = -band[::-1] if placement.upside_down else band
    worn = np.roll(band, placement.turn, axis=1).reshape(signal.shape)
    before, after = described(signal, layout), described(worn, layout)
    assert np.allclose(moved(before, placement, layout)[..., 1:], after[..., 1:], atol=1e-3)
    assert np.allclose(
        moved(after, placement.undone(), layout)[..., 1:], before[..., 1:], atol=1e-3
    )
    assert np.allclose(moved_channels(signal.std(axis=1), placement, layout), worn.std(axis=1))


def test_a_turn_between_electrodes_follows_a_smooth_pattern():
    angle = np.arange(8)[:, None] * np.pi / 4
    found = moved(np.cos(angle), Placement(1.25), "ring")
    assert np.allclose(found, np.cos(angle - 1.25 * np.pi / 4), atol=0.01)


def test_the_memory_gives_its_windows_back_and_silence_stays_silence():
    signal = correlated(4, 4000)
    signal[2, :500] = 0
    windows, codes = described(signal, "ring"), np.repeat([0, 1], 20)
    memory = Memory.of(windows, codes, None, 100, "ring", False, None, AdaptationParameters())
    sizes = {"channel": 4, "input": windows[0].size, "gesture": 2}
    back = Memory.restored(memory.arrays(), sizes, "ring", None, memory.parameters).features()
    assert (back[:5, 2, features.LEVEL] == features.SILENT).all()
    assert np.allclose(back, windows, atol=0.02)
