"""guard as it was when model files had format 1. It runs those files, and fits nothing.

Nothing else knows that format. The numbers in here belong to it, and are never to be tuned.
"""

from myoguard.decoder.format_1.classifier import Classifier
from myoguard.decoder.format_1.detector import Detector

__all__ = ["Classifier", "Detector"]
