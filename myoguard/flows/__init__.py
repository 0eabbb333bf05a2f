"""Prefect flows that chain the stages and spread them over Dask."""
