"""The exported C run-time: its agreement with Python, its size, and its cost.

The recordings are real and the faults simulated. It needs a C compiler, arm-none-eabi-gcc and
qemu-system-arm. Instructions are the emulator's count for a step's samples and its decision.
"""

import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import later_sessions
import numpy as np
import pandas as pd
from guard_recordings import Trial, fitted, myo_sessions, require_data, three_dc
from later_sessions import flat, in_use
from result_files import save

from myoguard import Decoder
from myoguard.export.constants import constants_of

sys.path.append(str(Path(__file__).parents[1] / "tools" / "c_harness"))
from harness import Exported, missing

SPELL_S = 2


def recordings() -> Iterator[tuple[str, int, list[Trial], list[Trial]]]:
    yield "3DC", 1000, *three_dc(7)
    trials = [each.trials()[1:9] for each in myo_sessions(1)[0][1:]]
    halves = ([each[part] for each in trials] for part in (slice(4), slice(4, None)))
    yield "Myo", 200, *([Trial(x[200:], g) for x, g in flat(half)] for half in halves)
    rounds = next(later_sessions.unibo())[2]
    yield "UniBo", 500, flat(rounds[:4]), flat(rounds[4:])


def spoiled(signal: np.ndarray, rate: int) -> np.ndarray:
    """Every two seconds, up to half the channels get other faults, and all may lose a packet."""
    signal, random, spreads = signal.copy(), np.random.default_rng(0), signal.std(axis=0)
    for start in range(0, len(signal), SPELL_S * rate):
        spell = signal[start : start + SPELL_S * rate]
        count = random.integers(len(spreads) // 2 + 1)
        for channel in random.choice(len(spreads), count, replace=False):
            own, noise = spell[:, channel], spreads[channel] * random.standard_normal(len(spell))
            faults = own + 3 * noise, own + noise, 0.02 * (own + noise), 0, np.nan
            own[:] = faults[random.integers(len(faults))]
        if random.random() < 0.2:
            spell[rate : rate + rate // 50] = np.nan
    return signal


def python_ns(decoder: Decoder, signal: np.ndarray) -> float:
    """The median time of a streamed decision. Of several turns, each side's least is taken."""
    stream, step, times = decoder.stream(), decoder._fitted().preprocessor.step, []
    for start in range(0, len(signal), step):
        began = time.perf_counter_ns()
        stream.push(signal[start : start + step])
        times.append(time.perf_counter_ns() - began)
    return float(np.median(times))


def measured(exported: Exported, clean: np.ndarray) -> dict[str, float]:
    decoder = exported.decoder
    rate = round(decoder.rate)
    signals = clean, spoiled(clean, rate)
    host = [exported.replay(each) for each in signals]
    piece = clean[: 20 * rate]
    turns = [
        (python_ns(decoder, piece), np.median(exported.replay(piece)["cost"])) for _ in range(9)
    ]
    faster = np.divide(*np.min(turns, axis=0))
    minutes = [each[: 60 * rate] for each in signals]
    emulated = [exported.replay(each, emulated=True) for each in minutes]
    agreed = pd.DataFrame(map(exported.agreement, [*signals, *minutes], [*host, *emulated]))
    flash, variables = exported.sizes()
    stack = max(each["stack"].max() for each in emulated)
    return {
        "Decisions that agree, %": 100 * agreed["decisions"].min(),
        "Triggers that agree, %": 100 * agreed["triggers"].min(),
        "Flash, KB": flash / 1024,
        "RAM, KB": (4 * constants_of(decoder)["floats"] + variables + stack) / 1024,
        "Median step, thousand instructions": max(np.median(e["cost"]) for e in emulated) / 1000,
        "Worst step, thousand instructions": max(e["cost"].max() for e in emulated) / 1000,
        "Times as fast as Python, on the host": faster,
    }


def main() -> None:
    require_data()
    if absent := missing(emulated=False) or missing(emulated=True):
        sys.exit(f"Install {absent} first.")
    columns = {}
    with tempfile.TemporaryDirectory() as folder:
        for name, rate, train, test in recordings():
            signal = in_use(test, rate, 0).samples.astype(np.float32)
            for method in ("guard-small", "guard") if name == "3DC" else ("guard-small",):
                column = name if method == "guard-small" else f"{name} with guard"
                exported = Exported(fitted(train, rate, method), Path(folder, column))
                columns[column] = measured(exported, signal)
                if name == "Myo":
                    held, gesture = next(each for each in train if each.gesture)
                    rest = next(x for x, each in train if not each)
                    after = exported.after_nonsense(3600, np.concatenate([rest, held[: 2 * rate]]))
                    if after != (gesture, True):
                        sys.exit(f"After an hour of nonsense, gesture {gesture} gave {after}.")
    save("microcontroller", {"measures": pd.DataFrame(columns)})


if __name__ == "__main__":
    main()
