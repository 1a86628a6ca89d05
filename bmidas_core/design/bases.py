"""Lag bases: each row weights the lags of a series, newest first, into one regressor."""

from dataclasses import dataclass
from functools import lru_cache
from numbers import Real
from typing import Literal

import numpy as np

from bmidas_core.arrays import Floats
from bmidas_core.design.calendar import MONTHS_IN, PER_YEAR
from bmidas_core.errors import InputError, suggest

BASES = ("almon", "legendre", "tent", "unrestricted")


@dataclass(frozen=True)
class LagSpec:
    """How far back a predictor goes, and the shapes its lag curve may take.

    Parameters
    ----------
    basis : {"almon", "legendre", "tent", "unrestricted"}, default "almon"
        Polynomials in the lag, the weights by which monthly growth makes quarterly growth, or a weight for each month.
    degree : int, default 3
        Of the polynomials.
    restrictions : int, default 2
        Of Almon's: one ends the curve at zero, and a second ends it flat.
    months : int, default 12
        How far back the lags go. With every field at its default, an annual target gets 24.
    orthonormal : bool, default False
        Make a group's columns uncorrelated on the training rows. The prior is spherical, so this is a different
        model, not a reparameterisation.

    Examples
    --------
    >>> LagSpec("legendre", degree=2, months=6).count("weekly")
    26
    """

    basis: Literal["almon", "legendre", "tent", "unrestricted"] = "almon"
    degree: int = 3
    restrictions: int = 2
    months: int = 12
    orthonormal: bool = False

    def __post_init__(self) -> None:
        if self.basis not in BASES:
            raise InputError(f"unknown lag basis {self.basis!r}: {suggest(str(self.basis), BASES)}")
        for name in ("degree", "restrictions", "months"):
            value = getattr(self, name)
            if not (isinstance(value, Real) and float(value).is_integer()):
                raise InputError(f"lags: {name} must be a whole number, not {value!r}")
            object.__setattr__(self, name, int(float(value)))
        if not 0 <= self.degree <= 8 or not 1 <= self.months <= 60:
            raise InputError("lags: degree must be 0 to 8 and months 1 to 60")
        if self.basis == "almon" and not 0 <= self.restrictions <= min(2, self.degree):
            raise InputError("lags: restrictions must be 0, 1 or 2, and at most the degree")

    def count(self, frequency: str) -> int:
        return max(1, round(PER_YEAR[frequency] * self.months / 12))


def almon(count: int, degree: int = 3, restrictions: int = 2) -> Floats:
    """Polynomials in the lag. One restriction ends the curve at zero; a second ends it flat."""
    lag, last = np.arange(count, dtype=float), float(count - 1)
    power = np.arange(restrictions, degree + 1, dtype=float)[:, None]
    if restrictions == 0:
        return lag**power
    if restrictions == 1:
        return lag**power - last**power
    return lag**power - power * last ** (power - 1) * lag + (power - 1) * last**power


def legendre(count: int, degree: int = 3) -> Floats:
    return np.polynomial.legendre.legvander(np.linspace(-1, 1, count), degree).T.astype(float)


def unrestricted(count: int, months: int) -> Floats:
    """One weight a lag; weekly and daily lags share one weight a month."""
    blocks = min(count, months)
    return (np.arange(count) * blocks // count == np.arange(blocks)[:, None]).astype(float)


@lru_cache(maxsize=256)
def lag_basis(spec: LagSpec, frequency: str) -> Floats:
    count = spec.count(frequency)
    # With no more lags than polynomial terms there is nothing to smooth.
    if spec.basis == "unrestricted" or count <= spec.degree:
        basis = unrestricted(count, spec.months)
    elif spec.basis == "legendre":
        basis = legendre(count, spec.degree)
    else:
        basis = almon(count, spec.degree, spec.restrictions)
    basis.setflags(write=False)
    return basis


@lru_cache(maxsize=256)
def basis_for_target(spec: LagSpec, frequency: str, target_months: int) -> Floats:
    """The lag basis against a target whose periods last `target_months`.

    If a period holds a single month or value of the predictor, that one may be all that matters. No smooth Almon
    curve can say so, and it gets a column of its own.
    """
    basis, count = lag_basis(spec, frequency), spec.count(frequency)
    if spec.basis != "almon" or target_months > MONTHS_IN.get(frequency, 1):
        return basis
    extended = np.vstack([unrestricted(count, spec.months)[0], basis])
    if np.linalg.matrix_rank(extended / np.abs(extended).max(axis=1, keepdims=True)) < len(extended):
        return basis
    extended.setflags(write=False)
    return extended


def orthonormalise(basis: Floats, training_lags: Floats) -> Floats:
    """Recombine the rows so that the regressors have unit variance and no correlation."""
    columns = training_lags @ basis.T
    columns = columns - columns.mean(axis=0)
    scale = columns.std(axis=0)
    _, singular, rotation = np.linalg.svd(columns / scale / np.sqrt(len(columns)), full_matrices=False)
    kept = singular > 1e-8 * singular[0]
    # A singular vector's sign is arbitrary; fixing it keeps seeded draws the same across units.
    rotation = rotation * np.where(rotation[:, :1] < 0, -1.0, 1.0)
    return (rotation[kept] / singular[kept, None] / scale) @ basis
