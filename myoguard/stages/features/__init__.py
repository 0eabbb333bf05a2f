"""Numbers that describe a window."""
