"""Maps of extreme size. Norms are found from their squares, which leave the range of floats."""

import math
import sys

import numpy as np

from ..arrays import random_vector
from ..errors import InputError
from .backend import Backend
from .maps import Map

ORDINARY = 1e50  # within this factor of 1, a product of three squares is still a float
SQUARABLE = 1e145  # and within this one, a sum of many squares


def extreme_scale(T: Map, domain: Backend, codomain: Backend) -> float:
    """A power of 2 near the norm of T if that is extreme, else 1."""
    size = _size(T, domain, codomain.basis_norms)
    if not _is_within(size, 1 / sys.float_info.min):
        raise InputError(f"the norm of a map on {domain.name} is outside the range of floats")
    return 1.0 if _is_within(size, ORDINARY) else math.ldexp(1, math.frexp(size)[1])


def is_squarable(T: Map, domain: Backend, codomain: Backend) -> bool:
    """The codomain's Gram matrix is assembled only if the coordinates give cause."""
    if _is_within(_size(T, domain, 1.0), ORDINARY):
        return True
    return _is_within(_size(T, domain, codomain.basis_norms), SQUARABLE)


def _size(T: Map, domain: Backend, weights: np.ndarray | float) -> float:
    with np.errstate(over="ignore", invalid="ignore"):
        image = weights * T.forward(random_vector(domain.dim) / domain.basis_norms)
    return float(np.abs(image).max(initial=0))


def _is_within(size: float, factor: float) -> bool:
    return size == 0 or 1 / factor < size < factor
