"""Which channels to distrust."""
