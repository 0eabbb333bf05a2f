"""Whether a signal is like the calibration's: in its channels' order, its unit and its level."""

from collections.abc import Sequence

import numpy as np

from myoguard.core.errors import InputError
from myoguard.datasets.columns.titles import VOLTS, plain_unit
from myoguard.decoder.inputs import by_channel
from myoguard.decoder.pipeline import Pipeline
from myoguard.stages.features.base import amplitudes, method_features

_FAR = 5.0  # times the loudest gesture's amplitude, or under the quietest one's
_JUDGED_S, _JUDGED_WINDOWS = 10.0, 16


def require_order(channels: Sequence[str], calibrated: Sequence[str], place: str) -> None:
    """Refuse channels whose names show another order. Case does not count, nor do other names.

    Names that have all moved by the same amount only count from elsewhere, as after a time column.
    """
    folded = [name.strip().casefold() for name in channels]
    wanted = [name.strip().casefold() for name in calibrated]
    if len(set(wanted)) < len(wanted):
        folded, wanted = list(channels), list(calibrated)
    moves = {folded.index(name) - at for at, name in enumerate(wanted) if name in folded}
    if len(moves) > 1:
        raise InputError(
            f"{place} has its channels in the order {', '.join(channels)}, but the model "
            f"needs {', '.join(calibrated)}. Choose them in that order with --channels."
        )


def conversion(unit: str, calibrated: str, place: str) -> tuple[float, list[str]]:
    """The factor from a signal's unit to the calibration's, and a remark if the two differ."""
    unit, calibrated = plain_unit(unit), plain_unit(calibrated)
    if not (unit and calibrated) or unit.casefold() == calibrated.casefold():
        return 1.0, []
    differs = f"{place} is in {unit} and the model in {calibrated}"
    if unit in VOLTS and calibrated in VOLTS:
        return VOLTS[unit] / VOLTS[calibrated], [f"{differs}, so it is converted."]
    return 1.0, [f"{differs}, which cannot be converted. Its values are taken as they are."]


def converted(samples: np.ndarray, factor: float) -> np.ndarray:
    """The samples times a `conversion`'s factor."""
    return samples if factor == 1 else samples * np.float64(factor)


def level_remarks(pipeline: Pipeline, samples: np.ndarray, place: str) -> list[str]:
    """A remark if the first (sample, channel) are far outside the calibration's amplitudes."""
    windows, usual = pipeline.preprocessor, np.ma.log(pipeline.efforts.usual)
    signal = windows.start()(by_channel(samples[: round(_JUDGED_S * windows.rate_hz)]))
    start = windows.window_starts(signal.shape[1])
    if not len(start):
        return []
    start = start[:: -(-len(start) // _JUDGED_WINDOWS)]
    settings, where = pipeline.method.features, (signal, start, start + windows.width)
    features = method_features(settings, *where, windows.rate_hz)
    sizes = amplitudes(settings, windows.envelope, features, *where, windows.rate_hz)
    level = np.ma.median(np.ma.log(np.ma.masked_invalid(sizes)), axis=0)
    level[(np.ptp(signal, axis=1) == 0)] = np.ma.masked  # a flat channel is a fault, not a level
    above, below = (np.ma.median(each) for each in (level - usual.max(0), usual.min(0) - level))
    if above is np.ma.masked or max(above, below) < np.log(_FAR):
        return []
    how = "louder than the loudest" if above > 0 else "quieter than the quietest"
    return [
        f"{place} is {np.exp(max(above, below)):.0f} times {how} gesture of the calibration, so "
        "its decisions cannot be trusted. Check its unit and gain."
    ]
