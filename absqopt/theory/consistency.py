"""Theorem 2.1 (ii): full algebraic consistency, overconsistency, and Galerkin methods."""

import dataclasses
import math

import numpy as np

from ..caching import remembered
from ..core.operators import Operator
from ..errors import warn_of_doubt
from ..linalg.defects import Defect, measured
from ..linalg.distance import UNRESOLVED, Distance
from ..results import Check
from .right_inverses import defect_of_right_inverse
from .triple import Triple
from .verdicts import identity_check, unit

CONSISTENT = "fully algebraically consistent"


@remembered
def overconsistency(method: Triple) -> Check:
    """b(s, σ) = ã(s, Eσ) for all s and σ in S, that is δ = 0."""
    geometry = method.geometry
    # δ is up to the defect over the least sine, so a tiny defect matters at a tiny angle.
    sine = geometry.distance.least_known_sine if geometry.is_exact else 1.0
    if method.b is method.S.riesz and sine == 1:  # then this says ΠE = id
        defect = defect_of_right_inverse(method.smoother)
    else:
        defect = measured(method.defect.normed, method.quotients.terms_of_defect, sensitivity=sine)
    return _check(method, "overconsistent", defect, "s", method.defect @ defect.vector)


@remembered
def consistency(method: Triple) -> Check:
    """b(u, σ) = a(u, Eσ) for all u in S ∩ V and σ in S (Theorem 2.1 (ii))."""
    stronger = overconsistency(method)
    implied = dataclasses.replace(stronger, statement=CONSISTENT, witness={}, is_bound=True)
    if stronger and not method.geometry.distance.has_kernel_at_hand:
        return implied
    defect, functional = conforming_defect(method)
    if stronger and not defect.is_negligible:
        return implied
    check = _check(method, CONSISTENT, defect, "u", functional)
    if check.fails and not (
        defect.is_far_above_noise
        and method.geometry.is_in_v(check.witness["u"], check.defect / max(stronger.defect, 1))
    ):
        warn_of_doubt(f"the method may be consistent after all: {UNRESOLVED}")
        return dataclasses.replace(check, noise=math.inf)
    return check


@remembered
def conforming_defect(method: Triple) -> tuple[Defect, np.ndarray]:
    """The largest D(u, σ) for unit vectors u of S ∩ V, and D(·, σ) on S ∩ V for the worst σ."""
    projection, error = method.geometry.conforming_projection
    restricted = projection.dual @ method.defect
    defect = _measured(method, restricted, error)
    return defect, restricted @ defect.vector


def is_consistent_on_kernel(method: Triple, N: Distance) -> bool:
    """Whether a consistent method has D(u, ·) = 0 for all u with N(u) = 0, too."""
    projection, error = method.geometry.kernel_projection(N)
    defect = method.defect.matrix_free()
    if (known := method.geometry.known_conforming_projection) is not None:
        defect = (method.S.dual.identity - known.dual) @ defect  # which removes only noise
    return _measured(method, projection.dual @ defect, error).is_negligible


def galerkin_property(method: Triple) -> Check:
    """b = a and E = id on S ∩ V: the definition of a nonconforming Galerkin method."""
    geometry, S = method.geometry, method.S
    projection, error = geometry.conforming_projection
    moved = (method.E - geometry.nearest_in_v) @ projection
    changed = projection.dual @ (method.b - S.riesz) @ projection

    def terms(s: np.ndarray) -> float:
        return method.quotients.terms_at(projection @ s)

    defects = [measured(difference.normed, terms, error) for difference in (moved, changed)]
    defect = max(defects, key=lambda defect: (defect.certain_size, defect.size))
    u = unit(S, projection @ defect.vector)
    check = identity_check("nonconforming Galerkin", defect, u=u)
    if check.fails and not geometry.is_in_v(u, defect.size):
        warn_of_doubt(f"the method may be a Galerkin method after all: {UNRESOLVED}")
        return dataclasses.replace(check, noise=math.inf)
    return check


def _measured(method: Triple, restricted: Operator, error: float) -> Defect:
    """D on the range of a projection, whose relative `error` lets in a part of the whole D."""
    whole = overconsistency(method).defect
    return measured(restricted.normed, method.quotients.terms_of_defect, error * whole)


def _check(
    method: Triple, statement: str, defect: Defect, trial_name: str, functional: np.ndarray
) -> Check:
    S = method.S
    trial, sigma = S.riesz.inverse @ functional, method.test_function @ defect.vector
    return identity_check(statement, defect, **{trial_name: unit(S, trial)}, sigma=unit(S, sigma))
