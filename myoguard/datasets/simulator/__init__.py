"""Simulated multi-channel surface EMG."""

from myoguard.datasets.simulator.arm import SimulatedArm
from myoguard.datasets.simulator.matfile import write_ninapro
from myoguard.datasets.simulator.protocol import simulate_subject

__all__ = ["SimulatedArm", "simulate_subject", "write_ninapro"]
