"""Which gestures the held-out repetitions confuse, and what to do about it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from myoguard.core.recording import Gesture
from myoguard.core.rest import is_rest

GOOD = 0.895
"""A gesture or trial with this share of right windows, which shows as 90%, needs no advice."""
_ODD_BELOW_OTHERS = 0.25


def confusions(
    labels: Sequence[Gesture], gesture: np.ndarray, repetition: np.ndarray, counts: np.ndarray
) -> dict[str, Any]:
    """As JSON values. `gesture` (trial,) indexes `labels`; `counts` is (trial, decided gesture)."""
    scored = counts.any(axis=1)
    gesture, repetition, counts = gesture[scored], repetition[scored], counts[scored]
    right = counts[np.arange(len(counts)), gesture] / counts.sum(axis=1)
    rows, advice = [], {}
    for code in np.unique(gesture):
        own = gesture == code
        shares = counts[own].sum(axis=0) / counts[own].sum()
        rows.append(
            {"gesture": str(labels[code]), "shares": shares.tolist(), "right": shares[code]}
        )
        if shares[code] < GOOD:
            other = int(np.argmax(np.where(np.arange(len(labels)) == code, -1, shares)))
            odd = None if is_rest(labels[code]) else _odd_one(repetition[own], right[own])
            advice[shares[code], code] = _advice(labels[code], labels[other], shares[other], odd)
    return {
        "gestures": list(map(str, labels)),
        "rows": rows,
        "accuracy": float(np.mean([row["right"] for row in rows])),
        "good": GOOD,
        "trials": [
            {"gesture": str(labels[code]), "repetition": int(turn), "right": share}
            for code, turn, share in zip(gesture, repetition, right.tolist(), strict=True)
        ],
        "advice": [advice[worst] for worst in sorted(advice)],
    }


def _odd_one(repetition: np.ndarray, right: np.ndarray) -> int | None:
    """The repetition that went far worse than every other. Of two, either may be the odd one."""
    order = np.argsort(right)
    if len(order) > 2 and right[order[0]] < right[order[1]] - _ODD_BELOW_OTHERS:
        return int(repetition[order[0]])
    return None


def _advice(gesture: Gesture, other: Gesture, share: float, odd: int | None) -> dict[str, Any]:
    if odd is not None:
        remedy = f"Repetition {odd} is unlike the others. Redo it."
    elif is_rest(gesture):
        remedy = "Relax fully as soon as the cue says so, or calibrate with longer rests."
    elif is_rest(other):
        remedy = "Start it on the cue and make it more firmly, or move an electrode to its muscle."
    else:
        remedy = (
            "Make the two more different, for instance with the little finger or the wrist, and "
            "redo them. If that does not help, move the band or do without one."
        )
    return {
        "problem": f"“{gesture}” is taken for “{other}” {share:.0%} of the time.",
        "remedy": remedy,
        "redo": None if odd is None else {"gesture": str(gesture), "repetition": odd},
    }
