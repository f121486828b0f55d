"""What the certificates of all constants share."""

import math
from collections.abc import Callable

import numpy as np

from .. import tolerances
from ..arrays import Matrix
from ..errors import ConvergenceError, InputError, warn_of_doubt
from ..linalg.certificates import Quotient
from ..linalg.distance import Distance
from ..linalg.maps import Functions
from ..linalg.multiplying import multiplied_out
from ..linalg.solvers import UndecidedInertiaError
from ..results import Bounds, Certificate


class NotProvedError(Exception):
    """The message says what stands in the way."""


def attempted(symbol: str, computed: Bounds, prove: Callable[[], Certificate]) -> Certificate:
    """The result of `prove`; or, with a warning, the computed bounds marked as not proved."""
    try:
        return prove()
    except (NotProvedError, UndecidedInertiaError, InputError, MemoryError) as error:
        cause = str(error) or "the machine ran out of memory"
    warn_of_doubt(f"{symbol} is not certified: {cause}")
    return Certificate(*computed, is_proved=False, remark=cause)


def above_value(symbol: str, quotient: Quotient, value: float) -> float:
    """A proved bound for the root of a quotient that was computed as `value`."""
    first, *_, last = widths = tolerances.CERTIFIED_WIDTHS
    bound = quotient.least_proved(value**2, widths)
    if bound is None:
        raise ConvergenceError(
            f"{symbol} = {value:.10g} could not be certified: the eigensolver missed the largest "
            f"eigenvalue, or rounding errors exceed the width {last:.0e}"
        )
    if bound > value**2 * (1 + first):
        warn_of_doubt(f"{symbol} is certified only to a relative {bound**0.5 / value - 1:.0e}")
    return bound**0.5


def above_bound(quotient: Quotient, computed: float) -> float:
    """A proved bound for the root of a quotient. The `computed` one is widened until it holds."""
    if math.isinf(computed):
        return computed
    bound = quotient.least_proved(computed**2, tolerances.CERTIFIED_WIDENINGS)
    if bound is None:
        raise NotProvedError("the computed upper bound is refuted, and no larger one was proved")
    return bound**0.5


def less_rounding(value: float, error: float) -> float:
    """A Rayleigh quotient's root, less what a relative `error` of the quotient may have added."""
    return value * max(1 - max(error, tolerances.EIGENVALUE), 0.0)


def blocks_of(distance: Distance) -> tuple[Matrix, Matrix, Matrix]:
    """X, C and A with N = X − CA⁻¹Cᵀ. A form that lacks a matrix is multiplied out."""
    X, C, A = distance.blocks()
    if X is not None and C is not None:
        return X, C, A
    dim = distance.S.dim
    N = multiplied_out(Functions(distance.apply, distance.apply), (dim, dim))
    return (N + N.T) / 2, np.zeros((dim, 0)), np.zeros((0, 0))
