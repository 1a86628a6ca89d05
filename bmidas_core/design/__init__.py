"""Transformations, lag bases and alignment by date."""
