"""From what the classifier recognises to what the hand does."""
