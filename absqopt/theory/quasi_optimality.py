"""Theorem 2.1 (iii): C_qopt and δ of a method that is not overconsistent.

Both fall as the distance form N grows. So an upper distance gives lower bounds, a lower distance
gives upper bounds, and the exact distance gives the values.
"""

import contextlib
import math

import numpy as np

from .. import tolerances
from ..caching import remembered
from ..errors import ConvergenceError, InputError
from ..linalg.backend import Eigenpair, Form, SingularGramError
from ..linalg.distance import Distance
from ..results import Bounds
from .consistency import consistency, is_consistent_on
from .rounding import at_least, error_of_consistency_term, relative_error_of_norms
from .triple import Triple


@remembered
def consistency_measure(method: Triple, distance: Distance) -> Eigenpair:
    """δ² = sup D(s, σ)² / (dist(s, V)² ‖b(·, σ)‖²) = λ_max(DᵀN⁺D, H) (Theorem 2.1 (iii))."""
    return _largest(method, distance, "delta")


@remembered
def quasi_optimality_constant(method: Triple, distance: Distance) -> Eigenpair:
    """C_qopt² = λ_max(K + DᵀN⁺D, H) (Theorem 2.1 (iii))."""
    return _largest(method, distance, "c_qopt")


def worst_trial_function(method: Triple, distance: Distance, tau: np.ndarray) -> np.ndarray:
    """s = N⁺ D(·, σ), which maximises D(s, σ) / dist(s, V)."""
    s = _maximiser(method, distance, method.defect.map.forward(tau))
    projection = method.geometry.known_conforming_projection
    return s if projection is None else s - projection.map.forward(s)


def _maximiser(method: Triple, distance: Distance, defect: np.ndarray) -> np.ndarray:
    """N⁺ of a defect, up to a part in S ∩ V, which neither D nor N sees."""
    geometry = method.geometry
    for_lower_bound = not geometry.is_exact and distance is not geometry.lower_distance
    may_fall_short = for_lower_bound or not consistency(method)
    is_rough = for_lower_bound and not method.S.backend.has_cheap_steps
    accuracy = tolerances.ROUGH_SERIES if is_rough else tolerances.SERIES
    if (projection := geometry.known_conforming_projection) is not None:
        # What rounding leaves of the defect on S ∩ V would be divided by next to nothing.
        defect = defect - projection.map.backward(defect)
    return distance.pseudo_solve(defect, may_fall_short, accuracy)


def exact_constants(method: Triple, c_stab: float) -> tuple[float, float]:
    """C_qopt and δ of a consistent method, where V is the whole space."""
    N = method.geometry.distance
    N.release()
    c_qopt, delta = quasi_optimality_constant(method, N), consistency_measure(method, N)
    for pair in (c_qopt, delta):
        N.warn_if_close_to_v(worst_trial_function(method, N, pair.rough_vector), pair.value)
    N.release()
    return _at_least_c_stab(method, c_qopt, c_stab), delta.value**0.5


def enclosures(method: Triple, c_stab: float) -> dict[str, Bounds]:
    """Bounds for C_qopt and δ. The lower ones hold even if the method is not consistent."""
    method.geometry.distance.release()
    from_above = _upper_bounds(method)
    upper, evident = method.geometry.upper_distance, _least_delta(method)
    _at_least_c_stab(method, quasi_optimality_constant(method, upper), c_stab)
    from_below = {
        name: max(_widened(method, upper, _pair(method, upper, name)).lower, floor)
        for name, floor in (("c_qopt", max(c_stab, evident)), ("delta", evident))
    }
    upper.release()
    bounds = {}
    for name, low in from_below.items():
        high = _sharpened(method, name, low) if name in from_above else math.inf
        if high < low * (1 - tolerances.BOUND):
            raise InputError("the lower distance form exceeds the upper one")
        bounds[name] = Bounds(low, max(high, low))
    return bounds


@remembered
def _sharpened(method: Triple, name: str, low: float) -> float:
    """The upper bound, computed anew if the gap has turned out far smaller than was expected."""
    lower, high = method.geometry.lower_distance, _upper_bounds(method)[name][0]
    assert lower is not None

    def tolerance_at(value: float) -> float:
        return max(tolerances.MARGIN_SHARE * (1 - low**2 / (value or 1)), tolerances.COARSE_BOUND)

    pair = _pair(method, lower, name)
    gap = pair.value - low**2
    allowed = max(tolerances.WASTED_SHARE * gap, tolerances.LONE_BOUND * pair.value)
    is_wasteful = pair.margin > max(allowed, pair.noise)
    if is_wasteful and not method.S.backend.has_cheap_steps:
        with contextlib.suppress(ConvergenceError):
            pair = method.S.backend.from_above(_form(method, lower, name), tolerance_at)
            high = _widened(method, lower, pair).upper
        lower.release()
    return high


@remembered
def _upper_bounds(method: Triple) -> dict[str, tuple[float, np.ndarray]]:
    """Those that there are, each with its τ."""
    bounds = {}
    if lower := _reliable_lower_distance(method):
        for name in ("c_qopt", "delta"):
            # A bound that rounding keeps from converging is no bound.
            with contextlib.suppress(ConvergenceError):
                pair = _pair(method, lower, name)
                bounds[name] = _widened(method, lower, pair).upper, pair.rough_vector
        lower.release()
    return bounds


def _pair(method: Triple, distance: Distance, name: str) -> Eigenpair:
    return (consistency_measure if name == "delta" else quasi_optimality_constant)(method, distance)


def _largest(method: Triple, distance: Distance, name: str) -> Eigenpair:
    S, geometry, form = method.S.backend, method.geometry, _form(method, distance, name)
    if geometry.is_exact:
        return S.largest(form, tolerances.CONSISTENCY_EIGENVALUE)
    if S.has_cheap_steps:
        return S.largest(form, tolerances.BOUND)
    if distance is geometry.lower_distance:
        tolerance = _share_of_gap(method, tolerances.SAMPLED_MARGIN_SHARE)
        return S.from_above(form, lambda _: tolerance)
    if name not in _upper_bounds(method):
        return S.largest(form, tolerances.LONE_BOUND)
    # The two distances are close, and so are their eigenvectors.
    start = _upper_bounds(method)[name][1]
    return S.from_below(form, _share_of_gap(method, tolerances.SHORTFALL_SHARE), start)


def _share_of_gap(method: Triple, share: float) -> float:
    return max(share * (method.geometry.gap or 0.0), tolerances.COARSE_BOUND)


def _form(method: Triple, distance: Distance, name: str) -> Form:
    """DᵀN⁺D, and K with it for C_qopt. The terms share the two solves with b."""
    test_function, D = method.test_function.map, method.defect_form.map
    K = method.b.map.forward if method.form == "conforming" else method.E.normed.form.apply

    def apply(tau: np.ndarray) -> np.ndarray:
        sigma = test_function.forward(tau)
        image = D.backward(_maximiser(method, distance, D.forward(sigma)))
        return test_function.backward(image if name == "delta" else image + K(sigma))

    return Form(apply)


def _at_least_c_stab(method: Triple, pair: Eigenpair, c_stab: float) -> float:
    noise = tolerances.SAFETY * relative_error_of_norms(method, pair.rough_vector)
    return at_least(pair.value**0.5, c_stab, noise + pair.margin / (c_stab**2 or 1), "C_qopt")


def _widened(method: Triple, distance: Distance, pair: Eigenpair) -> Bounds:
    """The root of an eigenvalue, widened by the iteration's margin and the rounding of the data."""
    tau = pair.rough_vector
    s = worst_trial_function(method, distance, tau)
    error = error_of_consistency_term(method, distance, s, tau)
    error += pair.value * relative_error_of_norms(method, tau)
    lower, upper = pair.value - pair.noise - error, pair.value + pair.margin + error
    return Bounds(max(lower, 0.0) ** 0.5, upper**0.5)


def _least_delta(method: Triple) -> float:
    """What the witness against consistency shows of δ, if it lies only close to V."""
    check, N = consistency(method), method.geometry.distance
    if check:
        return 0.0
    u = check.witness["u"]
    squared_distance = max(float(u @ N.apply(u)), 0.0) + tolerances.WITNESS_SAFETY * N.rounding
    return (check.defect - check.tolerance) / squared_distance**0.5


def _reliable_lower_distance(method: Triple) -> Distance | None:
    """None if its pseudo-inverse would drop a direction that counts, and so give a false bound."""
    lower = method.geometry.lower_distance if consistency(method) else None
    if lower is None:
        return None
    with contextlib.suppress(ConvergenceError, SingularGramError):
        # The gap comes first, since it shares its factorisations with the rounding level.
        if not method.S.backend.has_cheap_steps:
            _ = method.geometry.gap
        is_accurate = lower.rounding <= tolerances.RELIABLE_DISTANCE
        if is_accurate and is_consistent_on(method, *method.geometry.kernel_projection(lower)):
            return lower
    lower.release()
    return None
