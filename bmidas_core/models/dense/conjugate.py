"""Bayesian MIDAS on a few predictors, with a diffuse conjugate prior and so a closed form.

    y = Z theta + sigma e,    theta ~ N(0, v sigma^2 I),    V = (Z'Z + I / v)^-1
    y_new ~ Student's t around z' V Z'y, with squared scale s^2 (1 + z' V z)

Source: the standard conjugate regression, which the rivals of Mogliani and Simoni (arXiv 1903.08025) build on.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from bmidas_core.design.regression import Design
from bmidas_core.models.protocol import Fit, linear_terms
from bmidas_core.predictive import Mixture
from bmidas_core.samplers.problem import partial_out


@dataclass(frozen=True)
class Regression:
    """theta | sigma^2 ~ N(0, prior_variance sigma^2 I) on standardised data; Jeffreys' prior on sigma^2."""

    version: ClassVar[int] = 1

    prior_variance: float = 100.0

    def fit(self, design: Design, seed: int) -> Fit:
        problem = partial_out(design.Z, design.y, design.unpenalised)
        Z, y, z_new = problem.Z, problem.y, problem.z_new
        covariance = np.linalg.inv(Z.T @ Z + np.eye(len(z_new)) / self.prior_variance)
        theta = covariance @ (Z.T @ y)
        variance = y @ (y - Z @ theta) / problem.freedom * (problem.inflation + z_new @ covariance @ z_new)
        predictive = Mixture.student_t(
            problem.forecast(theta), problem.y_scale * float(np.sqrt(variance)), problem.freedom
        )
        return Fit(
            predictive,
            linear_terms(design, problem.unpenalised_coefficients(theta), problem.in_units(theta)),
            fitted=design.y - problem.y_scale * (y - Z @ theta),
        )
