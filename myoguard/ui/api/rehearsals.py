"""The rehearsals that the page offers."""

from myoguard.stages.contaminate.inject import Injection

FAULTS = {
    "mains": "mains hum",
    "displacement": "noise",
    "motion": "cable motion",
    "lifted": "lifted electrode",
    "flat": "broken lead",
    "dropout": "lost packets",
}
"""Contaminants, each with what the page calls it."""

_SNR_DB = {"mains": -10.0, "displacement": -10.0}
"""Plain to see. The others have their contaminant's own level."""
_TURNS_PER_ROUND = 8


def injection_of(kind: str) -> Injection:
    return Injection(kind, snr_db=_SNR_DB.get(kind))


def electrodes_per_turn(ring: int) -> int:
    """Whole electrodes, so that no sample is invented; as near to 45° as the ring allows."""
    return max(1, round(ring / _TURNS_PER_ROUND))
