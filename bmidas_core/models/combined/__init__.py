"""Weighted combinations of other forecasts of the same series."""
