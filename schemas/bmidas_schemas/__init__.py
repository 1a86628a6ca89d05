"""The contracts between stages: the study file and the tables."""

from bmidas_schemas import _aliases
