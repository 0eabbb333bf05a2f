"""Moving a memory to where the signal now is."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from myoguard.guard.fit.columns import CONTACT
from myoguard.guard.fit.memory import Memory, allowance, spaced
from myoguard.guard.fit.placement import Change, Placement, moved
from myoguard.guard.fit.sampling import evenly
from myoguard.guard.run.features import LEVEL, MEAN


class Seen(NamedTuple):
    """New windows whose gesture is known, in time order."""

    values: np.ndarray
    """(window, channel, feature), in `additive` form."""
    usable: np.ndarray
    """(window, channel, feature) bool: it depends on no faulty channel."""
    codes: np.ndarray
    step_ms: float


def placed(memory: Memory, chances: Mapping[Placement, float], seed: int | None) -> Memory:
    """The memory as the band would have recorded it, each run of windows in a likely placement.

    Only the means are interpolated. What varies about them moves by whole electrodes, since
    interpolation would smooth it.
    """
    if list(chances) == [Placement()]:
        return memory
    random, layout = np.random.default_rng(seed), memory.layout
    draws = np.concatenate([_draws(n, memory, random) for n in np.bincount(memory.codes)])
    chosen = np.searchsorted(np.cumsum(list(chances.values())), draws)
    values, means = memory.mended(), memory.means
    for index, placement in enumerate(chances):
        rows, whole = chosen == index, placement.whole()
        if rows.any():
            shifts = moved(means, placement, layout) - moved(means, whole, layout)
            shifts[..., np.isin(memory.kind, CONTACT)] = 0
            values[rows] = moved(values[rows], whole, layout) + shifts[memory.codes[rows]]
    # An electrode that was dead stays the dead one, whatever muscle it now lies on.
    values = np.where(memory.step == 0, memory.values(), values)
    return memory.holding(values, memory.codes, memory.repetitions)


def change_of(placement: Placement, turned: Memory, new: Memory) -> Change:
    """From the memory in its new `placement`, and after its renewal."""
    shifts = np.delete(new.means - turned.means, new.rest, axis=0)
    own = (shifts - shifts.mean(axis=0))[..., MEAN if new.envelope else LEVEL]
    shift = shifts.mean(axis=0) * ~np.isin(new.kind, CONTACT)
    return Change(placement, shift, float(own.std()) * (placement != Placement()))


def with_activity_changed(memory: Memory, change: Change) -> Memory:
    """The memory with its ignored activity as the band would record it now."""
    if memory.ignored is None:
        return memory
    values, placement = memory.ignored.features.astype(np.float32), change.placement
    mean, layout = np.maximum(values, memory.floor).mean(axis=0), memory.layout
    between = moved(mean, placement, layout) - moved(mean, placement.whole(), layout)
    between[:, np.isin(memory.kind, CONTACT)] = 0
    values = moved(values, placement.whole(), layout) + between + change.shift
    return replace(memory, ignored=memory.ignored._replace(features=values.astype(np.float16)))


def _draws(windows: int, memory: Memory, random: np.random.Generator) -> np.ndarray:
    """(window,): numbers spread evenly between 0 and 1 in random order, one for each run."""
    run = np.arange(windows) // memory.parameters.run_windows
    runs = run.max(initial=0) + 1
    return ((random.permutation(runs) + 0.5) / runs)[run]


def renewed(memory: Memory, seen: Seen, need: float, seed: int | None) -> Memory:
    """Each gesture's old windows, moved by `need` times its shift, and then some of its new ones.

    A seen gesture's old windows all take the shift that the gestures share. Of its own shift they
    take different parts, from a little to more than all. So it covers where it was and where it is,
    and guard learns that this direction says little. An unseen gesture's take different parts of
    the shared shift, which is only a guess for it. A window with a faulty channel adds to the
    shifts, but is not kept.
    """
    parameters, random = memory.parameters, np.random.default_rng(seed)
    old, most = memory.values(), allowance(len(memory.means), len(memory.step), parameters)
    dead = memory.step == 0
    whole = (seen.usable | dead).all(axis=(1, 2))
    values, codes, repetitions = [], [], []
    for code, (shared, own) in enumerate(zip(*_shifts(memory, seen), strict=True)):
        fresh = np.flatnonzero((seen.codes == code) & whole)
        fresh = spaced(fresh, int(parameters.new_share * most), seen.step_ms, parameters)
        kept = evenly(np.flatnonzero(memory.codes == code), most - len(fresh))
        draws = _draws(len(kept), memory, random)[:, None, None]
        if code in seen.codes:
            shifts = shared + np.interp(draws, (0, 1), parameters.shift_range) * own
        else:
            shifts = np.interp(draws, (0, 1), parameters.unseen_range) * shared
        values += [
            old[kept] + (need * shifts).astype(np.float32),
            np.where(seen.usable[fresh], seen.values[fresh], old[kept[:1]]),
        ]
        # The new windows count as two repetitions, so that either can be held out.
        halves = 2 * np.arange(len(fresh)) // max(len(fresh), 1)
        repetitions += [memory.repetitions[kept], memory.repetitions.max() + 1 + halves]
        codes.append(np.full(len(kept) + len(fresh), code))
    return memory.holding(*map(np.concatenate, (values, codes, repetitions)))


def _shifts(memory: Memory, seen: Seen) -> tuple[np.ndarray, np.ndarray]:
    """How far each mean has moved with all others, and by itself: each (gesture, channel, feature).

    Rest says nothing about the other gestures, nor they about rest.
    """
    shifts, known = np.zeros_like(memory.means), np.zeros(memory.means.shape, bool)
    for code in np.unique(seen.codes):
        rows = seen.codes == code
        usable, values = seen.usable[rows], np.maximum(seen.values[rows], memory.floor)
        known[code] = usable.mean(axis=0) >= 0.25
        mean = values.sum(axis=0, where=usable) / np.maximum(usable.sum(axis=0), 1)
        shifts[code] = np.where(known[code], mean - memory.means[code], 0)
    active = np.arange(len(shifts)) != memory.rest
    count = known[active].sum(axis=0) + memory.parameters.doubt
    common = shifts[active].sum(axis=0) / np.maximum(count, 1)
    shared = common * active[:, None, None]
    moving = ~(np.isin(memory.kind, CONTACT) | (memory.step == 0))
    return shared * moving, (shifts - shared) * known * moving
