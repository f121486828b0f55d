"""The defects of identities and inequalities, and how much of them rounding can have caused."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .. import tolerances
from ..errors import ConvergenceError, warn_of_doubt, warn_of_rounding
from .backend import Backend
from .norms import NormedMap


@dataclass(frozen=True)
class Defect:
    """The norm of the difference of two maps on `space`, and a unit vector that attains it.

    Rounding can cause a `size` up to `noise`. `sensitivity` is that of `identity_tolerance`.
    """

    space: Backend
    size: float
    noise: float
    vector: np.ndarray
    sensitivity: float = 1.0

    @property
    def tolerance(self) -> float:
        return tolerances.identity_tolerance(self.noise, self.sensitivity)

    @property
    def is_negligible(self) -> bool:
        return self.size <= self.tolerance

    @property
    def certain_size(self) -> float:
        """What is left of it if rounding is held against it."""
        return max(self.size - max(self.noise, self.tolerance), 0.0)

    @property
    def is_far_above_noise(self) -> bool:
        """Whether it is so certain that ∞ may be concluded from it."""
        return self.noise <= max(tolerances.IDENTITY, self.size / tolerances.CLEAR_VERDICT)

    def warn_if_unclear(self, statement: str) -> None:
        if self.size <= self.noise and self.size > min(self.space.quiet_defect, self.tolerance):
            verdict = "is taken to hold, but" if self.is_negligible else "is undecided, since"
            warn_of_doubt(
                f"'{statement}' {verdict} rounding hides defects up to {self.noise:.0e} "
                f"and the measured one is {self.size:.0e}"
            )


def measured(
    difference: NormedMap,
    terms: Callable[[np.ndarray], float],
    error: float = 0.0,
    sensitivity: float = 1.0,
) -> Defect:
    """The norm of a map that may be zero up to rounding.

    - `terms(x)`: the size of the terms that cancel in the image of x
    - `error`: their relative error, where that is more than the rounding level of the domain
    """
    space = difference.domain
    noise = tolerances.SAFETY * max(space.rounding, error, difference.map.roundoff)
    with space.threads():
        size, worst = _norm(difference, noise, tolerances.identity_tolerance(noise, sensitivity))
    noise = max(noise, space.functional_noise(terms(worst)))
    return Defect(space, float(size), float(noise), worst, sensitivity)


def _norm(difference: NormedMap, noise: float, tolerance: float) -> tuple[float, np.ndarray]:
    """The closer a rough estimate comes to the tolerance, the more work goes into it."""
    space, form = difference.domain, difference.form
    pair = space.estimate(form)
    if not space.is_dense and pair.value**0.5 > tolerance / tolerances.CLEAR_VERDICT:
        is_no_noise = pair.value**0.5 > tolerances.CLEAR_REFUTATION * max(noise, tolerance)
        if is_no_noise:
            pair = space.largest(form, tolerances.MAGNITUDE, warn=False)
        else:
            pair = space.estimate(form, steps=30)
    return pair.value**0.5, pair.vector


def at_least(value: float, least: float, error: float, what: str) -> float:
    """A value that theory bounds from below. It may fall short by a relative `error`, no more."""
    if value < least * (1 - max(error, tolerances.TRUSTED_ERROR)):
        raise ConvergenceError(
            f"{what} came out as {value:.10g}, but cannot be less than {least:.10g}"
        )
    return max(value, least)


def may_be_cosine(cosine: float, rounding: float) -> bool:
    """Whether a computed cosine is at most 1, up to the rounding level of its two spaces."""
    if cosine > 1 + max(tolerances.INDEFINITE, tolerances.SAFETY * rounding):
        return False
    warn_of_rounding(cosine - 1, "a cosine between S and V exceeds 1", tolerances.UNDECIDED)
    return True
