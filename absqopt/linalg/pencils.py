"""The two ends of the spectrum of (K, G) for a sparse K ≥ G, such as a(E·, E·) with ΠE = id."""

import numpy as np

from .. import tolerances
from ..arrays import Matrix
from ..errors import InputError
from .backend import Backend, Eigenpair, Form
from .backends import Sparse


def least_eigenpair(S: Backend, K: Matrix) -> Eigenpair | None:
    """The pair for 1 − λ_min, by inverse iteration with a shift just below 1.

    The eigenvalues crowd towards 1, so that plain Lanczos can need thousands of steps. The result
    is None if the shift is not below them all, or if its factors are over the memory limit.
    """
    offset = max(tolerances.BELOW_ONE, tolerances.SAFETY * S.rounding)

    def tolerance_at(value: float) -> float:
        return min(tolerances.EIGENVALUE * max(value, 1), tolerances.MAGNITUDE)

    shifted = Sparse(S.dim, S.name, lambda: K - (1 - offset) * S.gram)
    shifted.basis_norms = S.basis_norms  # its own diagonal vanishes on S ∩ V
    try:
        pair = shifted.from_above(Form(S.apply), tolerance_at)
    except InputError:
        return None
    return Eigenpair(offset - 1 / pair.value, S.unit(pair.vector), pair.margin / pair.value**2)


def most_stretched(S: Backend, K: Matrix) -> np.ndarray | None:
    """A τ at which id − K⁻¹G has its norm 1 − 1/λ_max to three digits; None if that is small."""

    def tolerance_at(value: float) -> float:
        return tolerances.MAGNITUDE / 2 * min(max(value - 1, 1), tolerances.MAGNITUDE**-0.5)

    pair = S.from_above(Form(K.dot), tolerance_at)
    return S.unit(S.solve(K @ pair.vector)) if pair.value > 2 else None
