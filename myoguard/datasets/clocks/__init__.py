"""A recording's sampling rate, lost samples and start time, from the times in its file."""
