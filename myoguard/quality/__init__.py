"""Signal quality with no labels and no calibration: which channel is bad, why and when."""

from myoguard.quality.assessment import assess, assess_recording
from myoguard.quality.verdicts import KINDS, REMEDIES, ChannelReport, FoundFault

__all__ = ["KINDS", "REMEDIES", "ChannelReport", "FoundFault", "assess", "assess_recording"]
