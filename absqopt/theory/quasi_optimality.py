"""Theorem 2.1 (iii): C_qopt and δ of a method that is not overconsistent.

Both fall as the distance form N grows. So an upper distance gives lower bounds, a lower distance
gives upper bounds, and the exact distance gives the values.
"""

import contextlib
import math

import numpy as np

from .. import tolerances
from ..arrays import LinearMap
from ..caching import remembered
from ..errors import ConvergenceError, InputError
from ..linalg.backend import Eigenpair, Form, SingularGramError
from ..linalg.distance import Distance
from ..results import Bounds
from .consistency import consistency, consistency_on
from .rounding import at_least, error_of_consistency_term, relative_error_of_norms
from .triple import Triple


@remembered
def consistency_measure(method: Triple, distance: Distance) -> Eigenpair:
    """δ² = sup D(s, σ)² / (dist(s, V)² ‖b(·, σ)‖²) = λ_max(DᵀN⁺D, H) (Theorem 2.1 (iii))."""
    return _largest(method, distance, lambda tau: _consistency_term(method, distance, tau))


@remembered
def quasi_optimality_constant(method: Triple, distance: Distance) -> Eigenpair:
    """C_qopt² = λ_max(K + DᵀN⁺D, H) (Theorem 2.1 (iii))."""
    K = method.smoothed.normed.form.apply
    return _largest(method, distance, lambda tau: K(tau) + _consistency_term(method, distance, tau))


def worst_trial_function(method: Triple, distance: Distance, tau: np.ndarray) -> np.ndarray:
    """s = N⁺ D(·, σ), which maximises D(s, σ) / dist(s, V)."""
    geometry = method.geometry
    for_lower_bound = not geometry.is_exact and distance is not geometry.lower_distance
    may_fall_short = for_lower_bound or not consistency(method)
    defect, projection = method.defect.map.forward(tau), geometry.known_conforming_projection
    if projection is None:
        return distance.pseudo_solve(defect, may_fall_short)
    # What rounding leaves of the defect on S ∩ V would be divided by next to nothing.
    s = distance.pseudo_solve(defect - projection.map.backward(defect), may_fall_short)
    return s - projection.map.forward(s)


def exact_constants(method: Triple, c_stab: float) -> tuple[float, float]:
    """C_qopt and δ of a consistent method, where V is the whole space."""
    N = method.geometry.distance
    N.release()
    pair, delta = quasi_optimality_constant(method, N), consistency_measure(method, N).value ** 0.5
    N.release()
    return _at_least_c_stab(method, pair, c_stab), delta


def enclosures(method: Triple, c_stab: float) -> dict[str, Bounds]:
    """Bounds for C_qopt and δ. The lower ones hold even if the method is not consistent."""
    geometry, pairs = method.geometry, (quasi_optimality_constant, consistency_measure)
    geometry.distance.release()
    upper, evident = geometry.upper_distance, _least_delta(method)
    _at_least_c_stab(method, quasi_optimality_constant(method, upper), c_stab)
    from_below = [_widened(method, upper, pair(method, upper)).lower for pair in pairs]
    upper.release()
    from_above = [math.inf, math.inf]
    if lower := _reliable_lower_distance(method):
        for index, pair in enumerate(pairs):
            # A bound that rounding keeps from converging is no bound.
            with contextlib.suppress(ConvergenceError):
                from_above[index] = _widened(method, lower, pair(method, lower)).upper
        lower.release()
    bounds = {}
    floors = max(c_stab, evident), evident
    for name, low, high, floor in zip(
        ("c_qopt", "delta"), from_below, from_above, floors, strict=True
    ):
        low = max(low, floor)
        if high < low * (1 - tolerances.BOUND):
            raise InputError("the lower distance form exceeds the upper one")
        bounds[name] = Bounds(low, max(high, low))
    return bounds


def _consistency_term(method: Triple, distance: Distance, tau: np.ndarray) -> np.ndarray:
    return method.defect.map.backward(worst_trial_function(method, distance, tau))


def _largest(method: Triple, distance: Distance, apply: LinearMap) -> Eigenpair:
    S, geometry = method.S.backend, method.geometry
    if geometry.is_exact:
        return S.largest(Form(apply), tolerances.CONSISTENCY_EIGENVALUE)
    return S.largest(Form(apply), S.bound_tolerance(distance is geometry.lower_distance))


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
        is_accurate = lower.rounding <= tolerances.RELIABLE_DISTANCE
        if is_accurate and consistency_on(method, *method.geometry.kernel_projection(lower)):
            return lower
    lower.release()
    return None
