"""The stages' outputs as Zarr groups: their schema, keys and atomic publication."""
