"""What rounding does to the quantities of section 2, and the verdicts that allow for it."""

import numpy as np

from .. import tolerances
from ..arrays import EPSILON
from ..core.hilbert import HilbertSpace
from ..errors import ConvergenceError, warn_of_doubt, warn_of_rounding
from ..linalg.distance import Distance
from ..linalg.inversion import Gain
from ..results import Check
from .triple import Smoother, Triple


def identity_tolerance(error: float, sensitivity: float = 1.0) -> float:
    """The defect up to which an identity holds, if its terms have this relative error."""
    return max(tolerances.IDENTITY * sensitivity, tolerances.SAFETY * error)


def identity_check(
    S: HilbertSpace, statement: str, defect: float, tolerance: float, **witness: np.ndarray
) -> Check:
    if S.backend.quiet_defect < defect <= tolerance:
        warn_of_doubt(
            f"'{statement}' is taken to hold, but rounding hides defects up to {tolerance:.0e} "
            f"and the measured one is {defect:.0e}"
        )
    return Check(statement, float(defect), float(tolerance), witness)


def nondegeneracy_check(statement: str, gain: Gain, scale: float, variable: str) -> Check:
    """The defect is `scale` over the least gain."""
    if gain.is_hidden:
        warn_of_doubt(f"'{statement}' is taken to fail, but rounding hides whether it does")
    defect = scale / gain.value if gain.value else np.inf
    limit = np.nextafter(scale / gain.noise, 0) if gain.noise else 1 / EPSILON
    return Check(statement, float(defect), float(limit), {variable: gain.vector})


def at_least(value: float, least: float, error: float, what: str) -> float:
    """A value that theory bounds from below. It may fall short by a relative `error`, no more."""
    if value < least * (1 - max(error, tolerances.TRUSTED_ERROR)):
        raise ConvergenceError(
            f"{what} came out as {value:.10g}, but cannot be less than {least:.10g}"
        )
    return max(value, least)


def terms_of_b_e(smoother: Smoother, sigma: np.ndarray) -> float:
    """The size of the terms that cancel in b_E(·, σ). It grows with Eσ, as on thin cells."""
    return smoother.geometry.V.backend.uncancelled_size(smoother.E @ sigma)


def terms_of_defect(method: Triple, sigma: np.ndarray) -> float:
    """The same for D(·, σ). The entries of b can cancel too, as those of a large penalty do."""
    b = method.b.matrix
    of_b = 0.0 if b is None else np.linalg.norm(abs(b) @ np.abs(sigma) / method.S.basis_norms)
    return max(terms_of_b_e(method.smoother, sigma), float(of_b))


def error_by_b(method: Triple, tau: np.ndarray) -> float:
    """The relative error in ‖b(·, σ)‖ that comes of rounding the entries of b.

    It can exceed roundoff times cond(b), because a smooth σ cancels in the basis of S as well.
    """
    b = method.b.matrix
    if b is None or method.b_is_gram:
        return 0.0
    return EPSILON / 2 * float(np.abs(tau) @ (abs(b) @ np.abs(method.test_function @ tau)))


def warn_of_cancelling_b(method: Triple) -> None:
    error = error_by_b(method, method.smoothed.squared_norm.rough_vector)
    warn_of_rounding(error, "large entries of b cancel")


def error_of_consistency_term(
    method: Triple, distance: Distance, s: np.ndarray, tau: np.ndarray
) -> float:
    """The error in D(s, σ)² / N(s) that comes of rounding D and N, for the s with Ns = D(·, σ)."""
    terms = method.S.backend.uncancelled_size(s) * terms_of_defect(
        method, method.test_function @ tau
    )
    return 2 * tolerances.WITNESS_SAFETY * EPSILON * terms + distance.rounding_at(s)


def relative_error_of_norms(method: Triple, tau: np.ndarray) -> float:
    """The relative error in ‖Eσ‖² / ‖b(·, σ)‖²."""
    in_v = method.geometry.V.rounding_at(method.smoothed @ tau)
    return method.S.rounding_at(tau) + in_v + 2 * error_by_b(method, tau)
