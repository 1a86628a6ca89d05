"""What every forecast density answers, for one value or for many."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bmidas_core.arrays import Floats
from bmidas_core.errors import InputError

# Values are taken this many at a time, since each meets every one of a density's thousands of components.
_BLOCK = 256
_PERCENTILES = (5, 16, 50, 84, 95)


class Density(ABC):
    """A forecast's distribution, with its `mean` and `sd`.

    Methods take a number and give a number, or take a list, array, series or frame and give the same shape.

    Examples
    --------
    >>> from bmidas_core.predictive import Mixture
    >>> Mixture.of(2.0, 1.0)
    <density: mean 2, sd 1, 90% from 0.355146 to 3.64485>
    """

    if TYPE_CHECKING:

        @property
        def mean(self) -> float: ...

        @property
        def sd(self) -> float: ...

    def cdf(self, value: Any) -> Any:
        """The probability of an outcome at or below `value`.

        Parameters
        ----------
        value : float or array_like

        Returns
        -------
        float or array_like

        Examples
        --------
        >>> from bmidas_core.predictive import Mixture
        >>> Mixture.of(2.0, 1.0).cdf([0, 2]).round(3)
        array([0.023, 0.5  ])
        """
        return _each(self._cdf, value, "value")

    def pdf(self, value: Any) -> Any:
        """The density at `value`.

        Parameters
        ----------
        value : float or array_like

        Returns
        -------
        float or array_like

        Examples
        --------
        >>> from bmidas_core.predictive import Mixture
        >>> Mixture.of(2.0, 1.0).pdf([1, 2, 3]).round(3)
        array([0.242, 0.399, 0.242])
        """
        return _each(lambda values: np.exp(self._log_density(values)), value, "value")

    def log_density(self, value: Any) -> Any:
        """The logarithm of the density at `value`: at the outcome, the log score.

        Parameters
        ----------
        value : float or array_like

        Returns
        -------
        float or array_like

        Examples
        --------
        >>> from bmidas_core.predictive import Mixture
        >>> round(Mixture.of(2.0, 1.0).log_density(2.0), 3)
        -0.919
        """
        return _each(self._log_density, value, "value")

    def quantile(self, level: Any) -> Any:
        """The value that the outcome stays below with probability `level`.

        Parameters
        ----------
        level : float or array_like
            From 0 to 1.

        Returns
        -------
        float or array_like

        Examples
        --------
        >>> from bmidas_core.predictive import Mixture
        >>> Mixture.of(2.0, 1.0).quantile([0.1, 0.5, 0.9]).round(2)
        array([0.72, 2.  , 3.28])
        """
        _check_probabilities(level)
        return _each(self._quantile, level, "level")

    def interval(self, level: Any = 0.9) -> tuple[Any, Any]:
        """The central interval that holds the outcome with probability `level`.

        Parameters
        ----------
        level : float or array_like, default 0.9
            From 0 to 1.

        Returns
        -------
        low, high : float or array_like

        Examples
        --------
        >>> from bmidas_core.predictive import Mixture
        >>> low, high = Mixture.of(2.0, 1.0).interval([0.68, 0.95])
        >>> low.round(2), high.round(2)
        (array([1.01, 0.04]), array([2.99, 3.96]))
        """
        _check_probabilities(level)
        return (
            _each(lambda levels: self._quantile((1 - levels) / 2), level, "level"),
            _each(lambda levels: self._quantile((1 + levels) / 2), level, "level"),
        )

    def sample(self, size: int | tuple[int, ...] = 1, seed: int | np.random.Generator | None = None) -> Floats:
        """Random outcomes.

        Parameters
        ----------
        size : int or tuple of int, default 1
            The shape of the result.
        seed : int or numpy.random.Generator, optional
            Without one, each call gives other draws.

        Returns
        -------
        numpy.ndarray

        Examples
        --------
        >>> from bmidas_core.predictive import Mixture
        >>> Mixture.of(2.0, 1.0).sample((1000, 2), seed=1).shape
        (1000, 2)
        """
        shape = size if isinstance(size, tuple | list) else (size,)
        if not all(isinstance(length, int | np.integer) and length >= 0 for length in shape):
            raise InputError(f"size must be a whole number of draws, or a shape such as (1000, 2), not {size!r}")
        return self._sample(tuple(map(int, shape)), generator(seed))

    def summary(self) -> dict[str, float]:
        """The figures of a row of `forecasts`.

        Returns
        -------
        dict
            `mean`, `sd`, the quantiles `q05` to `q95`, and `p_negative`, the probability of a value below zero.

        Examples
        --------
        >>> from bmidas_core.predictive import Mixture
        >>> round(Mixture.of(2.0, 1.0).summary()["q95"], 2)
        3.64
        """
        values = self._quantile(np.array(_PERCENTILES) / 100).tolist()
        quantiles = {f"q{percent:02}": value for percent, value in zip(_PERCENTILES, values, strict=True)}
        return {"mean": self.mean, "sd": self.sd, **quantiles, "p_negative": self.cdf(0.0)}

    def __repr__(self) -> str:
        low, high = self.interval()
        return f"<density: mean {self.mean:.6g}, sd {self.sd:.4g}, 90% from {low:.6g} to {high:.6g}>"

    # These three take a float or a flat array.
    @abstractmethod
    def _cdf(self, values: Any) -> Any: ...

    @abstractmethod
    def _log_density(self, values: Any) -> Any: ...

    @abstractmethod
    def _quantile(self, levels: Any) -> Any: ...

    @abstractmethod
    def _sample(self, size: tuple[int, ...], rng: np.random.Generator) -> Floats: ...


def generator(seed: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed must be a whole number from 0, or a NumPy generator, not {seed!r}") from None


def _each(function: Callable[[Any], Any], given: Any, argument: str) -> Any:
    if isinstance(given, float):
        return float(function(given))
    values = _numbers(given, argument)
    flat = values.ravel()
    blocks = [function(flat[start : start + _BLOCK]) for start in range(0, len(flat), _BLOCK)]
    found = np.concatenate([np.empty(0), *blocks]).reshape(values.shape)
    if isinstance(given, pd.Series):
        return pd.Series(found, given.index, name=given.name)
    if isinstance(given, pd.DataFrame):
        return pd.DataFrame(found, given.index, given.columns)
    return found if found.ndim else float(found)


def _numbers(given: Any, argument: str) -> Floats:
    try:
        if isinstance(given, pd.Series | pd.DataFrame):
            return given.to_numpy(float, na_value=np.nan)
        if given is not None and np.asarray(given).dtype.kind in "biufO":
            return np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{argument} must be a number or an array of numbers, not {given!r:.60}")


def _check_probabilities(level: Any) -> None:
    if isinstance(level, float) and 0 <= level <= 1:
        return
    levels = _numbers(level, "level")
    if len(wrong := levels[~((levels >= 0) & (levels <= 1))]):
        raise InputError(f"level must be a probability from 0 to 1, such as 0.9 for 90%, not {wrong[0]:g}")
