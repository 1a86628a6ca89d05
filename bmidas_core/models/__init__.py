"""The models. `registry` has them by name."""

from bmidas_core.models.registry import MODELS, Entry, make_model
