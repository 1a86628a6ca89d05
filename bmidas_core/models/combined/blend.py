"""A total from its parts, averaged with a forecast from the top down, whose errors differ in kind.

    mean = w bottom-up + (1 - w) bridge,    with weights and spread as in `weighting`

Source: Bates and Granger (1969).
"""

from dataclasses import dataclass
from typing import ClassVar

from bmidas_core.models.combined.average import Average


@dataclass(frozen=True)
class Blend(Average):
    """A member that cannot be made on a day is left out, with a warning."""

    version: ClassVar[int] = 2
    goes_on_without_a_member: ClassVar[bool] = True

    members: tuple[str, ...] = ("bottom-up", "bridge")
