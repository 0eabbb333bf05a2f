"""Finding columns that software has calculated from the EMG beside them."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from myoguard.datasets.columns.kinds import Profile
from myoguard.datasets.columns.titles import family, title_words
from myoguard.datasets.sheet import Column

# Before another word, `rect` is a muscle: the rectus femoris or abdominis.
_CALCULATED = re.compile(
    r"\b(integrated|rms|mav|rectified|rect$|env|envelope|filt|filtered|clean|cleaned|smooth"
    r"|smoothed|normali[sz]ed|amplitude|activity|onsets|offsets)\b"
)
_MOST_COLUMNS = 32
_ROWS = 2000
_LAGS = 6
_EXPLAINED = 0.98
_MOST_COPIES = 2


class Copies(NamedTuple):
    sure: list[int]
    """Titled as calculated, or rectified."""
    alike: list[int]
    """Scaled or filtered. Electrodes under one strong interference can look so too."""


def find_copies(columns: Sequence[Column], signals: Mapping[int, Profile]) -> Copies:
    """Those of the `signals` whose titles or values show them to be made from another."""
    titled = [i for i in signals if _CALCULATED.search(" ".join(title_words(columns[i].name)))]
    plain = [i for i in signals if i not in titled and columns[i].name]
    # `EMG RMS` beside `Elbow` is the only EMG that the file has.
    is_source = [columns[i].role == "emg" or signals[i].kind == "raw" for i in plain]
    copies = [i for i in titled if any(is_source) or (plain and columns[i].role != "emg")]
    alike: list[int] = []
    rest = [i for i in signals if i not in copies and signals[i].kind not in ("constant", "flag")]
    rest.sort(key=lambda i: (signals[i].kind != "raw", "raw" not in title_words(columns[i].name)))
    for position, source in enumerate(rest if len(rest) <= _MOST_COLUMNS else ()):
        found = [
            index
            for index in rest[position + 1 :]
            if index not in (*copies, *alike)
            and not (family(columns[index]) and family(columns[index]) == family(columns[source]))
            and _is_made_from(signals[index], signals[source])
        ]
        # Many columns that follow one have picked up the same interference.
        if len(found) > _MOST_COPIES + sum(signals[index].kind != "raw" for index in found):
            break
        for index in found:
            rectified = signals[index].kind == "envelope" and signals[source].kind == "raw"
            (copies if rectified else alike).append(index)
    return Copies(sorted(copies), sorted(alike))


def _is_made_from(copy: Profile, source: Profile) -> bool:
    """Whether `copy` is `source` rectified, scaled or filtered. Equal columns are a wiring fault.

    A filter's output y is a linear function of its own past and of its input x around that time.
    So x explains nearly all that y's past leaves open. Mains hum or drift that both share is
    predicted by y's past already, and does not count.
    """
    if len(copy.values) != len(source.values) or len(copy.values) < 20 * _LAGS:
        return False
    x, y = source.values[:_ROWS], copy.values[:_ROWS]
    if not (np.ptp(x) and np.ptp(y)) or (np.array_equal(np.abs(x), np.abs(y)) and y.min() < 0):
        return False
    if copy.kind == "envelope" and source.kind == "raw":
        return bool(np.ptp(size := np.abs(x - np.median(x))) and np.corrcoef(size, y)[0, 1] > 0.9)
    dx, dy = (np.diff(each) / np.diff(each).std() for each in (x, y))
    inputs = sliding_window_view(dx, 2 * _LAGS + 1)
    own = sliding_window_view(dy, 2 * _LAGS + 1)[:, : _LAGS + 1]
    if np.array_equal(x, y) or not np.abs(own[:, -1] @ inputs).max() > 0.3 * len(own):
        return False
    unexplained = [
        np.var(own[:, -1] - known @ np.linalg.lstsq(known, own[:, -1], rcond=None)[0])
        for known in (own[:, :-1], np.hstack([own[:, :-1], inputs]))
    ]
    return bool(unexplained[0] > 1e-9 and unexplained[1] < (1 - _EXPLAINED) * unexplained[0])
