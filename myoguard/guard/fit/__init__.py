"""From a calibration to a model."""
