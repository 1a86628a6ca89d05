"""Regressions in closed form, which keep all of their predictors or have none."""
