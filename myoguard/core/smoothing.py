"""Exponential means over windows."""

import math


def pace(step_ms: float, time_constant_ms: float) -> float:
    """The weight of the newest window in an exponential mean with this time constant."""
    return -math.expm1(-step_ms / time_constant_ms) if time_constant_ms else 1.0
