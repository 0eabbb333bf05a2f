"""From a window's features and the trusted channels to a best guess and its scores.

1. The usable columns are standardised, and placed in the principal subspace.
2. A kernel gives each gesture a score, near 1 for a window like its calibration.
3. A forward filter over the scores notices when the gesture changes.
4. The mean window since that change is scored too, and its best score is the best guess.
5. The movements' scores are lowered if noise or amplified rest explains the signal better.

Nothing is fitted again when a channel fails.
"""

from typing import NamedTuple

import numpy as np

from myoguard.core.compiled import kernel
from myoguard.guard.model import ClassifierModel, Columns, Following, Scorer, Subspace

LEAST_ODDS, MOST_ODDS = -2.0, 1.0
"""The log-odds against a lookalike stay between these, so that they can soon turn."""


class Projection(NamedTuple):
    """What `project` keeps for the latest set of usable columns."""

    usable: np.ndarray
    """(column,) bool."""
    matrix: np.ndarray
    """(direction, direction): the lower triangle of the matrix to invert."""
    factor: np.ndarray
    """(direction, direction): its Cholesky factor."""


class State(NamedTuple):
    """All that the classifier remembers of one signal."""

    projection: Projection
    belief: np.ndarray
    """(gesture,): the forward filter's probabilities."""
    held: np.ndarray
    """(2,) int64: the likeliest gesture, and the steps since it took over."""
    mean: np.ndarray
    """(direction,): the mean whitened window of those steps."""
    odds: np.ndarray
    """(2,): the log-odds of the best guesses since the last rest, against each lookalike."""


class Scores(NamedTuple):
    """The classifier's results, window by window."""

    latest: np.ndarray
    """(window, gesture): of the window itself."""
    held: np.ndarray
    """(window, gesture): of the mean window."""
    odds: np.ndarray
    """(window,): the log-odds against the likelier lookalike."""


def new_projection(subspace: Subspace) -> Projection:
    matrix = np.diag(subspace.inflation)
    return Projection(np.ones(len(subspace.directions), bool), matrix, np.sqrt(matrix))


def new_state(model: ClassifierModel) -> State:
    gestures, directions = model.scorer.weights.shape[1], len(model.subspace.inflation)
    belief, held = np.full(gestures, 1 / gestures), np.array([-1, 0])
    mean, odds = np.zeros(directions), np.zeros(2)
    return State(new_projection(model.subspace), belief, held, mean, odds)


@kernel(arithmetic="as written")
def standardise(columns: Columns, windows: np.ndarray, gap: float) -> np.ndarray:
    """(window, column) from (window, input): (value - centre) / scale, or `gap` if unknown."""
    out = np.empty((len(windows), len(columns.source)))
    for w in range(len(windows)):
        for i, source in enumerate(columns.source):
            value = (
                columns.floor[i] if windows[w, source] < columns.floor[i] else windows[w, source]
            )
            value = (np.log(value) if columns.logged[i] else value) - columns.centre[i]
            out[w, i] = value / columns.scale[i] if np.isfinite(value) else gap
    return out


@kernel
def _dot(one: np.ndarray, other: np.ndarray, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += one[i] * other[i]
    return total


@kernel
def _add(total: np.ndarray, factor: float, row: np.ndarray, count: int) -> None:
    for i in range(count):
        total[i] += factor * row[i]


@kernel
def _add_rows(total: np.ndarray, factors: np.ndarray, rows: np.ndarray) -> None:
    """total += factors @ rows."""
    for i, factor in enumerate(factors):
        for d in range(len(total)):
            total[d] += factor * rows[i, d]


@kernel
def _use(columns: Columns, subspace: Subspace, state: Projection, trusted: np.ndarray) -> None:
    """Bring the state to these trusted channels, by adding or taking off the rows that changed."""
    matrix, factor, size, changed = state.matrix, state.factor, len(state.matrix), False
    owners, known = columns.owners, state.usable
    for i in range(len(known)):
        usable = trusted[owners[0, i]] and trusted[owners[1, i]]
        if usable != known[i]:
            known[i], changed, row = usable, True, subspace.directions[i]
            for d in range(size):
                _add(matrix[d], (1.0 if usable else -1.0) * row[d], row, d + 1)
    for d in range(size if changed else 0):
        for e in range(d):
            factor[d, e] = (matrix[d, e] - _dot(factor[d], factor[e], e)) / factor[e, e]
        factor[d, d] = np.sqrt(matrix[d, d] - _dot(factor[d], factor[d], d))


@kernel
def project(
    columns: Columns, subspace: Subspace, state: Projection, values: np.ndarray, trusted: np.ndarray
) -> np.ndarray:
    """(direction,): Q'x for the window x whose unusable columns hold their conditional mean.

    `values` is (column,), standardised, and `trusted` is (channel,) bool. With Q_u the usable rows
    of Q, Q_m the missing ones, and D the diagonal matrix of `inflation`, that is

        D (D - Q_m' Q_m)⁻¹ Q_u' x_u.
    """
    size, factor = len(subspace.inflation), state.factor
    z, whole = np.zeros(size), trusted.all()
    if not whole:
        _use(columns, subspace, state, trusted)
    _add_rows(z, values if whole else np.where(state.usable, values, 0), subspace.directions)
    if whole:
        return z
    for d in range(size):
        z[d] = (z[d] - _dot(factor[d], z, d)) / factor[d, d]
    for d in range(size - 1, -1, -1):
        z[d] /= factor[d, d]
        _add(z, -z[d], factor[d], d)
    return z * subspace.inflation


@kernel
def whiten(scorer: Scorer, z: np.ndarray) -> np.ndarray:
    """(direction,): z W."""
    white = np.zeros(len(z))
    _add_rows(white, z, scorer.whitener)
    return white


@kernel
def score(scorer: Scorer, white: np.ndarray, scores: np.ndarray) -> None:
    """Add each gesture's score for a whitened (direction,) window to (gesture,) `scores`."""
    _, centres, lengths, weights = scorer
    point, length = white.astype(np.float32), _dot(white, white, len(white))
    for c in range(len(centres)):
        product = np.float32(0)
        for d in range(len(point)):
            product += point[d] * centres[c, d]
        closeness = np.exp(np.float32(2 * product - length - lengths[c]))
        for g in range(len(scores)):
            scores[g] += closeness * weights[c, g]


@kernel
def _follow(following: Following, state: State, scores: np.ndarray) -> int:
    """One step of the forward filter. Returns the steps since the likeliest gesture took over.

        belief(g) ∝ ((1 - switch) belief(g) + switch / gestures) exp(weight score(g))

    No belief falls far, so a clear change wins within a few steps, however long the hold was.
    """
    belief, held, most = state.belief, state.held, scores.max()
    for g in range(len(belief)):
        prior = (1 - following.switch) * belief[g] + following.switch / len(belief)
        belief[g] = prior * np.exp(following.weight * (scores[g] - most))
    belief /= belief.sum()
    likeliest = belief.argmax()
    held[0], held[1] = likeliest, held[1] + 1 if likeliest == held[0] else 0
    return held[1]


@kernel
def _weigh_lookalikes(
    model: ClassifierModel, values: np.ndarray, trusted: np.ndarray, gesture: int, odds: np.ndarray
) -> None:
    """Add to the (2,) log-`odds` what a window's usable (column,) `values` say for this gesture."""
    (read, slopes, borders, kept), owners = model.lookalikes, model.columns.owners
    for n in range(2):
        total = kept[gesture] * odds[n]
        for i, column in enumerate(read):
            if trusted[owners[0, column]] and trusted[owners[1, column]]:
                total += slopes[i, n, gesture] * (values[column] - borders[i, n, gesture])
        odds[n] = min(max(total, LEAST_ODDS), MOST_ODDS)


@kernel
def classify(
    model: ClassifierModel,
    state: State,
    windows: np.ndarray,
    trusted: np.ndarray,
    first: np.ndarray,
) -> Scores:
    """Score (window, input) features, of which `trusted` (window, channel) says what to read.

    The state starts afresh wherever `first` (window,) is set.
    """
    shape = len(windows), len(state.belief)
    out = Scores(np.zeros(shape), np.zeros(shape), np.zeros(len(windows)))
    for w in range(len(windows)):
        if first[w]:
            state.belief[:], state.held[0], state.odds[:] = 1 / len(state.belief), -1, 0
        values = standardise(model.columns, windows[w : w + 1], 0.0)[0]
        z = project(model.columns, model.subspace, state.projection, values, trusted[w])
        white = whiten(model.scorer, z)
        score(model.scorer, white, out.latest[w])
        age = _follow(model.following, state, out.latest[w])
        # The first windows of a gesture still hold the change, so the kth weighs k.
        weight = max(2 / (age + 2), model.following.pace)
        state.mean[:] = (1 - weight) * state.mean + weight * white
        score(model.scorer, state.mean, out.held[w])
        _weigh_lookalikes(model, values, trusted[w], out.held[w].argmax(), state.odds)
        out.odds[w] = state.odds.min()
    return out


@kernel
def judge(
    model: ClassifierModel, scores: Scores, trusted: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """(window,): the best guess, and its share of the softmax of the held scores.

    The scores are then divided by their usual values, so that 1 means "as in the calibration"
    with any number of trusted channels, and multiplied by the odds against a lookalike if under 1.
    """
    expected = model.expectations
    gesture, confidence = np.empty(len(trusted), np.int64), np.empty(len(trusted))
    for w, held in enumerate(scores.held):
        count = trusted[w].sum()
        gesture[w] = held.argmax()
        confidence[w] = 1 / np.exp((held - held.max()) * expected.sharpness[count]).sum()
        odds = np.exp(min(scores.odds[w], 0.0))
        for g, kept in enumerate(model.lookalikes.kept):
            share = odds if kept == 1 else 1.0
            scores.latest[w, g] *= share / expected.window_score[count]
            held[g] *= share / expected.held_score[count]
    return gesture, confidence
