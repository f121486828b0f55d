"""Lemma 2.4, Theorem 2.5, Remark 2.6 and Corollary 2.8: right inverses of Π."""

import math

from ..caching import remembered
from ..core.operators import Operator
from ..errors import InputError, warn_of_doubt
from ..linalg.defects import Defect, measured
from ..linalg.inversion import Inverse
from ..linalg.secants import Secant, enclosed_secant
from ..results import Bounds, Check
from .geometry import Geometry
from .triple import Smoother
from .verdicts import identity_check, nondegeneracy_check


@remembered
def is_right_inverse(smoother: Smoother) -> Check:
    """ΠE = id, the assumption of Corollary 2.8."""
    defect = defect_of_right_inverse(smoother)
    return identity_check("right inverse", defect, sigma=defect.vector)


@remembered
def defect_of_right_inverse(smoother: Smoother) -> Defect:
    """‖ΠE − id‖."""
    return measured((smoother.b_e - smoother.S.riesz).normed, smoother.E.normed.uncancelled_image)


def right_inverse_exists(geometry: Geometry) -> Check:
    """Π has a right inverse if and only if S ∩ V^⊥ = {0} (Lemma 2.4)."""
    statement = "S ∩ V^⊥ = {0}" + ("" if geometry.is_exact else f" for V = {geometry.V}")
    return nondegeneracy_check(statement, geometry.angles.least_cosine, 1.0, "s")


def least_right_inverse(geometry: Geometry) -> Operator:
    """The right inverse whose range is the projection of S onto V (Lemma 2.4, Remark 2.6)."""
    angles = geometry.angles
    if angles.least_right_inverse is not None:
        E = Operator(angles.least_right_inverse, geometry.S, geometry.V)
        E.norm_hint = angles.norm_hint
        return E
    into = "" if geometry.is_exact else f" into V = {geometry.V}"
    if geometry.V.dim < geometry.S.dim or angles.orthogonal_direction is not None:
        raise InputError(f"Π has no right inverse{into}, since S ∩ V^⊥ ≠ {{0}} (Lemma 2.4)")
    raise InputError(
        f"a right inverse of Π{into} could not be computed: S is so nearly orthogonal to V in "
        "some direction, or their bases are so ill-conditioned, that rounding hides whether "
        "there is one"
    )


def right_inverse_with_range(basis: Smoother) -> Operator:
    """(Π|T)⁻¹ for the range T of a smoother (Theorem 2.5)."""
    T = basis.on_range
    inverse = Inverse((basis.geometry.coupling @ T).normed, T.normed.term_size)
    if inverse.least.value == 0:
        raise InputError(
            "no right inverse has this range T, since S ∩ T^⊥ ≠ {0} (Lemma 2.3)"
            + (", as happens if its basis is linearly dependent" if T is basis.E else "")
        )
    E = basis.geometry.angles.refined(T.map @ inverse) if inverse.least.is_resolved else None
    if E is None:
        raise InputError("rounding hides whether a right inverse has this range")
    return Operator(E, basis.S, basis.geometry.V)


def best_constant(geometry: Geometry) -> Bounds:
    """C_best = 1 / cos α for the largest angle α between S and V (Remark 2.6)."""
    if not geometry.is_exact:
        return Bounds(*largest_secant(geometry)[:2])
    cosine = geometry.angles.least_cosine
    if cosine.is_hidden:
        warn_of_doubt("only a lower bound of C_best is known: rounding hides the rest")
        return Bounds(max(1 / (cosine.value + cosine.noise), 1.0), math.inf)
    secant = 1 / cosine.value if cosine.value else math.inf
    return Bounds(secant, secant)


@remembered
def largest_secant(geometry: Geometry) -> Secant:
    """sin² α = sup N(s) / ‖s‖² lies between its values for the lower and the upper distance."""
    lower, upper = geometry.lower_distance, geometry.upper_distance
    return enclosed_secant(lower, upper, geometry.enriched.angles)
