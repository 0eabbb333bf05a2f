"""Telling a table's EMG channels from its other columns."""
