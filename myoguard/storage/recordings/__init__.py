"""The recordings in a store, by data set, subject and session."""
