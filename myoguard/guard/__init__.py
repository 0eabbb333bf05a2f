"""guard, our own method, whole. Importing it registers its parts, as a plugin's would."""

from myoguard.guard import classifier, detector, virtual_sensor
from myoguard.guard.run import features

__all__ = ["classifier", "detector", "features", "virtual_sensor"]
