"""Models of a few factors of the predictors."""
