"""Eigenvalues of quotients whose denominator is dear to invert."""

import numpy as np

from .. import tolerances
from ..arrays import Matrix
from ..errors import ConvergenceError, InputError
from .backend import Backend, Eigenpair, Form
from .backends import Sparse
from .norms import NormedMap

MAX_ROUNDS = 50


def least_eigenpair(S: Backend, K: Matrix) -> Eigenpair | None:
    """The pair for 1 − λ_min(K, G), for a sparse K ≥ G such as a(E·, E·) with ΠE = id.

    The eigenvalues crowd towards 1, so that plain Lanczos can need thousands of steps. This is
    inverse iteration with a shift just below 1. The result is None if the shift is not below them
    all, or if its factors are over the memory limit.
    """
    offset = max(tolerances.BELOW_ONE, tolerances.SAFETY * S.rounding)

    def tolerance_at(value: float) -> float:
        return min(tolerances.EIGENVALUE * max(value, 1), tolerances.MAGNITUDE)

    shifted = Sparse(S.dim, S.name, lambda: K - (1 - offset) * S.gram)
    shifted.basis_norms = S.basis_norms  # its own diagonal vanishes on S ∩ V
    try:
        pair = shifted.largest(Form(S.apply), tolerance_at)
    except InputError:
        return None
    return Eigenpair(offset - 1 / pair.value, S.unit(pair.vector), pair.margin / pair.value**2)


def largest_quotient(F: NormedMap, T: NormedMap, least_gain: float) -> Eigenpair:
    """sup ‖Fσ‖² / ‖Tσ‖² and its σ, without a solve with T. `least_gain` is about inf ‖Tσ‖ / ‖σ‖.

    With the forms K = ‖F·‖² and H = ‖T·‖², this is Newton's method for the λ at which the largest
    eigenvalue of (K − λH, G) vanishes. If that eigenvalue is μ, no quotient exceeds
    λ + μ / `least_gain`².
    """
    space, K, H = F.domain, F.form.apply, T.form.apply
    value, sigma, accuracy = 0.0, None, tolerances.MAGNITUDE

    def shifted(block: np.ndarray) -> np.ndarray:
        return K(block) + value * (space.apply(block) - H(block))

    for _ in range(MAX_ROUNDS):
        is_last = accuracy <= tolerances.TRUSTED_ERROR
        if is_last:  # from a random start, so that no eigenvalue hides
            pair = space.largest(Form(shifted), tolerances.EIGENVALUE * min(least_gain**2, 1))
        else:
            pair = space.from_below(Form(shifted), accuracy * min(least_gain**2, 1), sigma)
        sigma, previous = pair.vector, value
        value = max((F.gain_at(sigma) / T.gain_at(sigma)) ** 2, previous)
        margin = previous + max(pair.value + pair.margin - previous, 0) / least_gain**2 - value
        if is_last and margin <= tolerances.TRUSTED_ERROR * value + pair.noise / least_gain**2:
            return Eigenpair(value, sigma, max(margin, 0), pair.noise / least_gain**2)
        accuracy = min(accuracy, max((1 - previous / value) ** 2, accuracy / 100))
    raise ConvergenceError(f"a largest quotient of norms did not settle in {MAX_ROUNDS} rounds")
