"""A decoder as C: the hand-written run-time in `folder/`, and the writer of a model's constants."""
