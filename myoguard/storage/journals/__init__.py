"""Recordings in progress, written so that a crash loses nothing."""
