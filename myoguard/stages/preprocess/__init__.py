"""Causal filters and windows."""
