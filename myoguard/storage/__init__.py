"""The Zarr store: schema, keys, atomic publication and queries."""
