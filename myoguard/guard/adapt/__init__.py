"""From a model and new signal to a model for the band as it sits now.

The classifier keeps a `Memory` of its calibration. `adapt` moves it to where the signal is, and
guard is fitted on it again.
"""
