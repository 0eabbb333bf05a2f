"""What a wearer feels: whether the hand holds, how late it follows, and whether it moves unbidden.

A *move* is an accepted decision for a gesture other than rest. Gestures are codes from 0.
"""

from itertools import pairwise

import numpy as np

from myoguard.core.decisions import Decisions

DELAY_METRICS = ("start_ms", "stop_ms")
CHANGE_METRICS = (*DELAY_METRICS, "wrong_moves", "triggered_once")
UNTAUGHT_METRICS = ("stray_moves", "taught_moves", "false_moves_an_hour", "false_triggers_an_hour")
HOLD_METRICS = ("moving", "wrong_in_holds", "drops_a_minute", "dead_holds")
WEARER_METRICS = (*CHANGE_METRICS, *UNTAUGHT_METRICS, *HOLD_METRICS)
UNITS = {
    **dict.fromkeys(DELAY_METRICS, "ms"),
    "drops_a_minute": "drops a minute",
    "false_moves_an_hour": "moves an hour",
    "false_triggers_an_hour": "triggers an hour",
}
"""Of the metrics that are no fraction."""

_STILL = -1
_SETTLED_MS = 600.0
_FELT_MS = 100.0  # a shorter move hardly turns a motor


def _moves(decisions: Decisions, rest: int | None) -> np.ndarray:
    """(window,) the gesture that the hand makes, or `_STILL`."""
    return np.where(decisions.accepted & (decisions.gesture != rest), decisions.gesture, _STILL)


def hold_metrics(
    decisions: Decisions,
    truth: np.ndarray,
    trial: np.ndarray,
    held_ms: np.ndarray,
    rest: int | None,
) -> dict[str, float]:
    """How steadily the hand holds, from 600 ms into each trial; without undefined values.

    Each window has its true gesture, its trial and the time since that began, all (window,). A
    *hold* is a trial of a gesture other than rest.

    - `moving` is the share of right moves in holds, as the mean over gestures.
    - `wrong_in_holds` is the share of moves of another gesture, likewise but with rest too.
    - `drops_a_minute` counts how often a right move ends within a hold.
    - `dead_holds` is the share of holds with right moves for under half their time.
    """
    moves, settled = _moves(decisions, rest), held_ms >= _SETTLED_MS
    held, right = settled & (truth != rest), moves == truth

    def means(hit: np.ndarray, among: np.ndarray, groups: np.ndarray) -> np.ndarray:
        return np.array([hit[among & (groups == each)].mean() for each in set(groups[among])])

    steps = held[:-1] & held[1:] & (trial[:-1] == trial[1:])
    if not steps.any():
        return {}
    minutes = np.diff(held_ms)[steps].sum() / 60_000
    return {
        "moving": float(means(right, held, truth).mean()),
        "wrong_in_holds": float(means(~right & (moves != _STILL), settled, truth).mean()),
        "drops_a_minute": float(np.sum(steps & right[:-1] & ~right[1:]) / minutes),
        "dead_holds": float(np.mean(means(right, held, trial) < 0.5)),
    }


def change_metrics(
    decisions: Decisions,
    decided_ms: np.ndarray,
    held: np.ndarray,
    edges_ms: np.ndarray,
    rest: int | None,
) -> dict[str, float]:
    """Delays and wrong moves over a run of gestures, without those that are undefined.

    The decisions are made at `decided_ms` (window,). Gesture `held[n]` lasts from `edges_ms[n]` to
    `edges_ms[n + 1]`. After each change from an old gesture to a new one:

    - `start_ms` is the time to the first of two moves in a row that are the new gesture;
    - `stop_ms` is the time to the first of two decisions in a row that are no move of the old one;
    - `wrong_moves` is the share of decisions that are a move of any third gesture;
    - `triggered_once` is the share of new movements with one trigger, the right one.

    A delay that has not ended by the next change counts as the time until then. The delays are
    medians over the changes, and `wrong_moves` is a mean.
    """
    moves = _moves(decisions, rest)
    starts, stops, wrong, once = [], [], [], []
    for (old, new), (moment, until) in zip(pairwise(held), pairwise(edges_ms[1:]), strict=True):
        within = (decided_ms > moment) & (decided_ms <= until)
        if old == new or not within.any():
            continue
        after_ms, hand = decided_ms[within] - moment, moves[within]
        if new != rest:
            starts.append(_time_to_two_in_a_row(hand == new, after_ms, until - moment))
            if decisions.trigger is not None:
                once.append(hand[decisions.trigger[within]].tolist() == [new])
        if old != rest:
            stops.append(_time_to_two_in_a_row(hand != old, after_ms, until - moment))
        wrong.append(np.mean(~np.isin(hand, (old, new, _STILL))))
    delays = {"start_ms": starts, "stop_ms": stops}
    values = {name: float(np.median(each)) for name, each in delays.items() if each}
    shares = {"wrong_moves": wrong, "triggered_once": once}
    return values | {name: float(np.mean(each)) for name, each in shares.items() if each}


def _time_to_two_in_a_row(met: np.ndarray, after_ms: np.ndarray, never_ms: float) -> float:
    twice = np.flatnonzero(met[:-1] & met[1:])
    return float(after_ms[twice[0]]) if len(twice) else never_ms


def untaught_metrics(
    decisions: Decisions, truth: np.ndarray, taught: np.ndarray, rest: int | None
) -> dict[str, float]:
    """How a classifier that knows only the gestures `taught` behaves. `truth` is (window,).

    - `stray_moves` is the share of moves while an untaught gesture is held.
    - `taught_moves` is the share of right moves while a taught gesture other than rest is held, as
      the mean over those gestures. It shows whether few stray moves are bought by holding still.
    """
    moves, known, values = _moves(decisions, rest), np.isin(truth, taught), {}
    if not known.all():
        values["stray_moves"] = float(np.mean(moves[~known] != _STILL))
    shares = [np.mean(moves[truth == each] == each) for each in set(truth[known]) - {rest}]
    if shares:
        values["taught_moves"] = float(np.mean(shares))
    return values


def hourly_metrics(
    decisions: Decisions, untaught: np.ndarray, step_ms: float, rest: int | None
) -> dict[str, float]:
    """How often the hand acts in the `untaught` (window,) among windows that are `step_ms` apart.

    - `false_moves_an_hour` counts each time that it has moved one way for 100 ms.
    - `false_triggers_an_hour` counts triggers.
    """
    if not untaught.any() or decisions.trigger is None:
        return {}
    moves = np.where(untaught, _moves(decisions, rest), _STILL)
    starts = np.flatnonzero(np.diff(moves, prepend=_STILL - 1))
    felt = np.diff(starts, append=len(moves)) >= max(1, round(_FELT_MS / step_ms))
    hours = untaught.sum() * step_ms / 3_600_000
    return {
        "false_moves_an_hour": float(np.sum(felt & (moves[starts] != _STILL)) / hours),
        "false_triggers_an_hour": float(decisions.trigger[untaught].sum() / hours),
    }
