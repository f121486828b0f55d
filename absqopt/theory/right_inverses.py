"""Lemma 2.4, Theorem 2.5, Remark 2.6 and Corollary 2.8: right inverses of Π."""

import math
from functools import partial

from .. import tolerances
from ..caching import remembered
from ..core.operators import Operator
from ..errors import InputError, warn_of_doubt
from ..linalg.backend import Eigenpair, SingularGramError
from ..linalg.inversion import Inverse
from ..results import Bounds, Check
from .geometry import Geometry
from .rounding import identity_check, identity_tolerance, nondegeneracy_check, terms_of_b_e
from .triple import Smoother


@remembered
def is_right_inverse(smoother: Smoother) -> Check:
    """ΠE = id, the assumption of Corollary 2.8."""
    S = smoother.S
    tolerance = identity_tolerance(S.backend.rounding)
    defect, sigma = (smoother.b_e - S.riesz).normed.measure(tolerance)
    noise = S.backend.functional_noise(terms_of_b_e(smoother, sigma))
    return identity_check(S, "right inverse", defect, max(tolerance, noise), sigma=sigma)


def right_inverse_exists(geometry: Geometry) -> Check:
    """Π has a right inverse if and only if S ∩ V^⊥ = {0} (Lemma 2.4)."""
    return nondegeneracy_check("S ∩ V^⊥ = {0}", geometry.angles.least_cosine, 1.0, "s")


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
        least = _least_squared_sine(geometry)
        return Bounds(_secant(least), _secant(_greatest_squared_sine(geometry, least)))
    cosine = geometry.angles.least_cosine
    if cosine.is_hidden:
        warn_of_doubt("only a lower bound of C_best is known: rounding hides the rest")
        return Bounds(max(1 / (cosine.value + cosine.noise), 1.0), math.inf)
    secant = 1 / cosine.value if cosine.value else math.inf
    return Bounds(secant, secant)


@remembered
def farthest_in_lower_distance(geometry: Geometry) -> Eigenpair:
    """The direction behind the lower bound of C_best, where sin² α = sup N(s) / ‖s‖²."""
    lower = geometry.lower_distance
    assert lower is not None
    if geometry.S.backend.has_cheap_steps:
        return lower.farthest(tolerances.BOUND)
    # The tolerance is relative to 1 + sin² α, which is about three times sin² α.
    tolerance = tolerances.SHORTFALL_SHARE * (geometry.gap or 0.0) / 3
    return lower.farthest_from_below(max(tolerance, tolerances.COARSE_BOUND))


def _least_squared_sine(geometry: Geometry) -> float:
    if (lower := geometry.lower_distance) is None:
        return 0.0
    try:
        pair = farthest_in_lower_distance(geometry)
    except SingularGramError:  # rounding leaves only the trivial bound
        return 0.0
    least = min(pair.value, 1) - pair.noise - lower.rounding
    lower.release()
    return max(least, 0.0)


@remembered
def _greatest_squared_sine(geometry: Geometry, least: float) -> float:
    upper = geometry.upper_distance
    try:
        if geometry.S.backend.has_cheap_steps:
            pair = upper.farthest(tolerances.BOUND)
        elif least == 0:
            pair = upper.farthest(tolerances.COARSE_BOUND)
        else:
            pair = upper.farthest_from_above(partial(_margin_of_squared_sine, least))
    except SingularGramError:
        return 1.0
    greatest = pair.value + pair.margin + upper.rounding
    upper.release()
    return greatest


def _margin_of_squared_sine(least: float, value: float) -> float:
    """The margin that raises the secant by a share of its distance from the lower bound."""
    if not least < value < 1:
        return 0.0
    width = min(_secant(value) - _secant(least), tolerances.WIDEST_GAP * _secant(value))
    return 1 - (_secant(value) + tolerances.MARGIN_SHARE * width) ** -2 - value


def _secant(squared_sine: float) -> float:
    return (1 - max(squared_sine, 0.0)) ** -0.5 if squared_sine < 1 else math.inf
