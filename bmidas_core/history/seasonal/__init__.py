"""Seasonal adjustment, with working days and moving feasts. `estimation` has the model."""

from bmidas_core.history.seasonal.estimation import YEARS_FOR_SEASONS, Seasons, seasons_of

__all__ = ["YEARS_FOR_SEASONS", "Seasons", "seasons_of"]
