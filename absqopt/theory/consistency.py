"""Theorem 2.1 (ii): full algebraic consistency, overconsistency, and Galerkin methods."""

import dataclasses

import numpy as np

from .. import tolerances
from ..caching import remembered
from ..core.operators import Operator
from ..errors import ConvergenceError, warn_of_doubt
from ..linalg.distance import UNRESOLVED
from ..linalg.pencils import most_stretched
from ..results import Check
from .right_inverses import is_right_inverse
from .rounding import identity_check, identity_tolerance, terms_of_defect
from .triple import Triple

CONSISTENT = "fully algebraically consistent"


@remembered
def overconsistency(method: Triple) -> Check:
    """b(s, σ) = ã(s, Eσ) for all s and σ in S, that is δ = 0."""
    geometry = method.geometry
    # δ is up to the defect over the least sine, so a tiny defect matters at a tiny angle.
    sine = geometry.distance.least_known_sine if geometry.is_exact else 1.0
    tolerance = identity_tolerance(method.S.backend.rounding, sine)
    if method.b is method.S.riesz and sine == 1:
        same = is_right_inverse(method.smoother)
        defect, tolerance, tau = same.defect, same.tolerance, same.witness["sigma"]
    elif (worst := _worst_for_conforming_form(method)) is not None:
        defect, tau = method.defect.normed.gain_at(worst), worst
    else:
        defect, tau = method.defect.normed.measure(tolerance)
    return _verdict(method, "overconsistent", defect, tolerance, tau, "s", method.defect @ tau)


@remembered
def consistency(method: Triple) -> Check:
    """b(u, σ) = a(u, Eσ) for all u in S ∩ V and σ in S (Theorem 2.1 (ii))."""
    stronger = overconsistency(method)
    if stronger and method.geometry.distance.kernel_needs_factorisation:
        return dataclasses.replace(stronger, statement=CONSISTENT, witness={}, is_bound=True)
    check = consistency_on(method, *method.geometry.conforming_projection)
    if not check and _is_in_doubt(method, check):
        warn_of_doubt(f"the method may be consistent after all: {UNRESOLVED}")
    return check


def is_inconsistent(method: Triple) -> bool:
    """Whether it is established that δ = C_qopt = ∞."""
    check = consistency(method)
    return not check and not _is_in_doubt(method, check)


def consistency_on(method: Triple, projection: Operator, error: float) -> Check:
    """b(u, σ) = ã(u, Eσ) for the u in the range of a projection that has a relative `error`."""
    tolerance, restricted = _tolerance_on(method, error), projection.dual @ method.defect
    defect, tau = restricted.normed.measure(tolerance)
    return _verdict(method, CONSISTENT, defect, tolerance, tau, "u", restricted @ tau)


def is_consistent_on(method: Triple, projection: Operator, error: float) -> bool:
    """The verdict of `consistency_on` for a consistent method, by one product if that is clear."""
    defect = method.defect.matrix_free()
    if (known := method.geometry.known_conforming_projection) is not None:
        defect = (method.S.dual.identity - known.dual) @ defect  # which removes only noise
    restricted = (projection.dual @ defect).normed
    if restricted.is_clearly_below(_tolerance_on(method, error)):
        return True
    return bool(consistency_on(method, projection, error))


def _worst_for_conforming_form(method: Triple) -> np.ndarray | None:
    """For a right inverse the defect is id − b⁻¹G, whose norm costs no solve with b."""
    if method.has_large_pencil and is_right_inverse(method.smoother):
        return most_stretched(method.S.backend, method.b.matrix)
    return None


def _tolerance_on(method: Triple, error: float) -> float:
    stronger = overconsistency(method)
    tolerance = identity_tolerance(max(method.S.backend.rounding, error * stronger.defect))
    return max(tolerance, stronger.tolerance) if stronger else tolerance


def galerkin_property(method: Triple) -> Check:
    """b = a and E = id on S ∩ V: the definition of a nonconforming Galerkin method."""
    geometry, S = method.geometry, method.S
    projection, error = geometry.conforming_projection
    tolerance = identity_tolerance(error)
    moved = (method.E - geometry.nearest_in_v) @ projection
    changed = projection.dual @ (method.b - S.riesz) @ projection
    measured = [difference.normed.measure(tolerance) for difference in (moved, changed)]
    defect, u = max(measured, key=lambda pair: pair[0])
    u = S.backend.unit(projection @ u)
    if defect > tolerance and geometry.may_be_nonconforming(u, defect):
        raise ConvergenceError(UNRESOLVED)
    return identity_check(S, "nonconforming Galerkin", defect, tolerance, u=u)


@remembered
def _is_in_doubt(method: Triple, refutation: Check) -> bool:
    if refutation.tolerance > max(
        tolerances.IDENTITY, refutation.defect / tolerances.CLEAR_VERDICT
    ):
        return True
    share = refutation.defect / overconsistency(method).defect
    return method.geometry.may_be_nonconforming(refutation.witness["u"], share)


def _verdict(
    method: Triple,
    statement: str,
    defect: float,
    tolerance: float,
    tau: np.ndarray,
    trial_name: str,
    functional: np.ndarray,
) -> Check:
    S, sigma = method.S.backend, method.test_function @ tau
    tolerance = max(tolerance, S.functional_noise(terms_of_defect(method, sigma)))
    witness = {trial_name: S.unit(S.solve(functional)), "sigma": S.unit(sigma)}
    return identity_check(method.S, statement, defect, tolerance, **witness)
