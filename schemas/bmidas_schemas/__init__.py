"""The contracts between stages: the study file and the tables."""
