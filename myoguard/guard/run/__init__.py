"""One step from a window to evidence, for a fitted model. It knows nothing of fitting."""
