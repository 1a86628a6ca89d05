"""Errors that a user can act on, and named warnings."""

from collections.abc import Iterable
from difflib import get_close_matches


class BmidasError(Exception):
    """A failure whose message says everything: shown without a traceback."""


class InputError(BmidasError, ValueError):
    """A file, setting or argument that cannot be used."""


class DownloadError(BmidasError):
    """A publisher did not deliver a usable file."""


class StoreError(BmidasError):
    """The store is busy, damaged, too new or lacks what was asked for."""


class FitError(BmidasError):
    """A model cannot be estimated on this sample."""


class BmidasWarning(UserWarning):
    """Base of the named warnings."""


class ConstantPredictorWarning(BmidasWarning):
    """A predictor does not vary over the training sample and is left out."""


class LateStartWarning(BmidasWarning):
    """A predictor starts after the training sample does, so some or all models leave it out."""


class DiscontinuedSeriesWarning(BmidasWarning):
    """A predictor has no recent observations and is left out."""


class FilledGapWarning(BmidasWarning):
    """A hole inside a series was interpolated."""


class IgnoredInputWarning(BmidasWarning):
    """Part of what was passed in, such as an empty column, is not used."""


class NewEdgeWarning(BmidasWarning):
    """A scenario runs past the ragged edge that the model was fitted for."""


class WildValueWarning(BmidasWarning):
    """A value is far from all others. The target's is set aside if no predictor confirms it; a predictor's is used."""


class UnusableRegressorWarning(BmidasWarning):
    """A regressor known ahead lacks the target period or adds nothing to the others, and is left out."""


class ResidualWarning(BmidasWarning):
    """A total's components leave much of it unexplained."""


class StaleDataWarning(BmidasWarning):
    """A download failed and the last good copy is used."""


class ConvergenceWarning(BmidasWarning):
    """Sampling reached its cap before the precision asked for."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """The end of an error message about an unknown name: the nearest one, or the first few."""
    known = {choice.lower(): choice for choice in choices}
    if close := get_close_matches(word.lower(), known, n=1):
        return f"did you mean {known[close[0]]!r}?"
    names = list(known.values())
    return "choose from " + ", ".join(names[:25]) + (", ..." if len(names) > 25 else "")
