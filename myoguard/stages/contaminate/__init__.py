"""Faults injected into clean signals."""
