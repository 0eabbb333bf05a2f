"""Virtual sensors that stand in for distrusted channels."""
