"""Regressions that choose among their predictors."""
