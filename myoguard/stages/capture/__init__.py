"""Capturing a live source into the store."""
