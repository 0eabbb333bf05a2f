"""Verifying, repairing and removing: `store verify`, `store gc` and `store rm`."""
