import numpy as np
import pytest

from myoguard.datasets.sources.base import Signal, default_channel_names
from myoguard.datasets.sources.feed import Arrival
from myoguard.stages.capture.faults import parse_faults
from myoguard.stages.capture.rehearsal import Rehearsal
from myoguard.storage.journals.writer import Journal
from myoguard.storage.store import Store

SIGNAL = Signal(1000, default_channel_names(6))
CLEAN = 500 + np.random.default_rng(0).standard_normal((4000, 6))


def through(rehearsal, samples=CLEAN):
    starts = range(0, len(samples), 5)
    arrivals = (Arrival(start, samples[start : start + 5], 0.0) for start in starts)
    return np.concatenate([rehearsal.apply(arrival).samples for arrival in arrivals])


def test_hum_comes_unbroken_at_its_level_on_its_channel_for_its_time():
    added = through(Rehearsal(SIGNAL, parse_faults("mains:3:1-3:-10"))) - CLEAN
    hum = added[1000:3000, 2].copy()
    added[1000:3000, 2] = 0
    assert not added.any()
    assert hum.var() == pytest.approx(10 * CLEAN[:2000, 2].var(), rel=0.05)
    power = np.abs(np.fft.rfft(hum)) ** 2
    assert power[[120, 240, 360]].sum() > 0.999 * power.sum()  # 60 Hz and its multiples


def test_a_fault_that_began_at_rest_grows_with_the_first_gesture():
    samples = (CLEAN - 500) * np.repeat([1, 50], [1000, 3000])[:, None]
    added = through(Rehearsal(SIGNAL, parse_faults("white:1:1-:0")), samples) - samples
    assert added[-500:, 0].std() == pytest.approx(samples[:, 0].std(), rel=0.15)


def test_a_lifted_electrode_keeps_its_offset_and_a_gap_stays_a_gap():
    samples = CLEAN.copy()
    samples[3500:3600] = np.nan
    spoiled = through(Rehearsal(SIGNAL, parse_faults("lifted:1:1-,flat:2:1-")), samples)
    assert spoiled[1000:3500, 0].std() < 0.1
    assert spoiled[1000:3500, 0].mean() == pytest.approx(500, abs=0.1)
    assert np.isnan(spoiled[3500:3600]).all() and not spoiled[3600:, 1].any()


def test_each_ring_turns_by_itself_and_a_whole_turn_is_none():
    rehearsal = Rehearsal(SIGNAL)
    rehearsal.turn(1, ring=3)
    assert rehearsal.changes.turn_degrees == 120
    assert np.array_equal(through(rehearsal), CLEAN[:, [1, 2, 0, 4, 5, 3]])
    rehearsal.turn(2, ring=3)
    assert not rehearsal.changes.active


def test_a_rehearsal_makes_a_real_recording_simulated_even_after_a_crash(tmp_path):
    store = Store(tmp_path, create=True)
    labels = {"dataset": "d", "subject": "s", "session": "1", "name": "n"}
    with Journal(store.files, SIGNAL, labels) as journal:
        journal.append(CLEAN)
        journal.flush()
        assert not store.entries()[0].simulated
        journal.rehearsed({"turn_degrees": 60})
    (entry,) = store.entries()
    assert entry.simulated and entry.notes["interrupted"]
    assert entry.notes["rehearsal"] == [{"from_sample": 4000, "turn_degrees": 60}]
