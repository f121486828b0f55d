"""Bounds of 1 / cos α from two distance forms, where sin² α = sup N(s) / ‖s‖²."""

import math
from typing import NamedTuple

import numpy as np

from .. import tolerances
from ..errors import InputError
from .angles import Angles
from .backend import SingularGramError
from .distance import WRONG_ORDER, Distance, relative_gap


class Secant(NamedTuple):
    lower: float
    upper: float
    s: np.ndarray | None  # attains the lower bound


def enclosed_secant(lower: Distance | None, upper: Distance, angles: Angles) -> Secant:
    """`angles` are those to a subspace of V. The result is ∞ if a right angle is established."""
    least, s = 0.0, None
    try:
        if lower is not None:
            least, s = _from_below(lower, upper)
            if (
                1 - least < tolerances.CROWDED
                and (right := _right_angle(lower, angles)) is not None
            ):
                return Secant(math.inf, math.inf, right)
    except SingularGramError:  # rounding leaves only the trivial bound
        pass
    try:
        greatest = _from_above(upper, least)
    except SingularGramError:
        greatest = 1.0
    if least > greatest + tolerances.BOUND:
        raise InputError(WRONG_ORDER)
    return Secant(secant(least), secant(max(least, greatest)), s)


def secant(squared_sine: float) -> float:
    return (1 - max(squared_sine, 0.0)) ** -0.5 if squared_sine < 1 else math.inf


def _from_below(lower: Distance, upper: Distance) -> tuple[float, np.ndarray]:
    if lower.S.has_cheap_steps:
        pair = lower.farthest(tolerances.BOUND)
    else:
        # The tolerance is relative to 1 + sin² α, which is about three times sin² α.
        tolerance = tolerances.SHORTFALL_SHARE * relative_gap(lower, upper) / 3
        pair = lower.farthest_from_below(max(tolerance, tolerances.COARSE_BOUND))
    return max(min(pair.value, 1) - pair.noise - lower.rounding, 0.0), pair.vector


def _right_angle(lower: Distance, angles: Angles) -> np.ndarray | None:
    """An s that is orthogonal to the subspace, and whose lower distance is its whole norm."""
    s = angles.evident_orthogonal_direction()
    if s is None:
        return None
    noise = min(lower.rounding_at(s), tolerances.ZERO_DISTANCE)
    return s if s @ lower.apply(s) >= 1 - tolerances.WITNESS_SAFETY * noise else None


def _from_above(upper: Distance, least: float) -> float:
    def tolerance_at(value: float) -> float:
        return max(_margin(least, value - 1) / max(value, 1), tolerances.COARSE_BOUND)

    pair = upper.farthest(tolerances.BOUND if upper.S.has_cheap_steps else tolerance_at)
    return pair.value + pair.margin + upper.rounding


def _margin(least: float, value: float) -> float:
    """The margin of a squared sine that raises the secant by a share of the width of its bounds."""
    if not 0 < least < value < 1:
        return 0.0
    width = min(secant(value) - secant(least), tolerances.WIDEST_GAP * secant(value))
    return 1 - (secant(value) + tolerances.MARGIN_SHARE * width) ** -2 - value
