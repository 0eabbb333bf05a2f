"""What the hand does with what a classifier recognises: the only place that decides `accepted`."""
