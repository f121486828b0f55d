"""Theorem 2.1 (iii): C_qopt and δ of a method that is not overconsistent, for a distance form N."""

import numpy as np

from .. import tolerances
from ..caching import remembered
from ..linalg.backend import Eigenpair, Form
from ..linalg.distance import Distance
from .consistency import consistency
from .rounding import at_least, relative_error_of_norms
from .triple import Triple


@remembered
def consistency_measure(method: Triple, distance: Distance) -> Eigenpair:
    """δ² = sup D(s, σ)² / (dist(s, V)² ‖b(·, σ)‖²) = λ_max(DᵀN⁺D, H) (Theorem 2.1 (iii))."""
    return method.S.backend.largest(squared_form(method, distance, "delta"), _tolerance(method))


@remembered
def quasi_optimality_constant(method: Triple, distance: Distance) -> Eigenpair:
    """C_qopt² = λ_max(K + DᵀN⁺D, H) (Theorem 2.1 (iii))."""
    return method.S.backend.largest(squared_form(method, distance, "c_qopt"), _tolerance(method))


def exact_constants(method: Triple, c_stab: float) -> tuple[float, float]:
    """C_qopt and δ of a consistent method, where V is the whole space."""
    N = method.geometry.distance
    N.release()
    c_qopt, delta = quasi_optimality_constant(method, N), consistency_measure(method, N)
    for pair in (c_qopt, delta):
        N.warn_if_close_to_v(worst_trial_function(method, N, pair.rough_vector), pair.value)
    N.release()
    return at_least_c_stab(method, c_qopt, c_stab), delta.value**0.5


def at_least_c_stab(method: Triple, pair: Eigenpair, c_stab: float) -> float:
    noise = tolerances.SAFETY * relative_error_of_norms(method, pair.rough_vector)
    return at_least(pair.value**0.5, c_stab, noise + pair.margin / (c_stab**2 or 1), "C_qopt")


def squared_form(method: Triple, distance: Distance, name: str) -> Form:
    """DᵀN⁺D, and K with it for C_qopt. The terms share the two solves with b."""
    test_function, D = method.test_function.map, method.defect_form.map
    K = method.energy_form

    def apply(tau: np.ndarray) -> np.ndarray:
        sigma = test_function.forward(tau)
        image = D.backward(_maximiser(method, distance, D.forward(sigma)))
        return test_function.backward(image if name == "delta" else image + K(sigma))

    return Form(apply)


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


def _tolerance(method: Triple) -> float:
    if method.geometry.is_exact:
        return tolerances.CONSISTENCY_EIGENVALUE
    return tolerances.BOUND if method.S.backend.has_cheap_steps else tolerances.LONE_BOUND
