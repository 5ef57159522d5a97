"""Spreads a sidetwin sweep or exploration over a Dask cluster."""
