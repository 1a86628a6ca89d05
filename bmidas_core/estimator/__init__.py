"""Nowcasts and backtests from Python, with no pipeline."""

from bmidas_core.estimator.bmidas import BMIDAS
