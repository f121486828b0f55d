"""Theorem 2.1 (iii): C_qopt and δ of a method that is neither overconsistent nor inconsistent."""

import dataclasses
import math
from functools import partial

from ..caching import remembered
from ..linalg.distance import Distance
from ..linalg.suprema import Found, Supremum, enclose, values
from ..results import Bounds
from .cases import Case, case_of
from .consistency import conforming_defect, consistency, is_consistent_on_kernel, overconsistency
from .triple import Triple


def case(method: Triple) -> Case:
    return case_of(overconsistency(method), partial(consistency, method), method.geometry.is_exact)


def consistency_measure(method: Triple) -> Supremum:
    """δ² = sup D(s, σ)² / (dist(s, V)² ‖b(·, σ)‖²) = λ_max(DᵀN⁺D, H)."""
    known = method.geometry.known_conforming_projection
    return Supremum(method.quotients, method.defect_form.map, None if known is None else known.map)


def quasi_optimality_constant(method: Triple) -> Supremum:
    """C_qopt² = sup (‖Eσ‖² + D(s, σ)² / dist(s, V)²) / ‖b(·, σ)‖² = λ_max(K + DᵀN⁺D, H)."""
    return dataclasses.replace(consistency_measure(method), K=method.energy_form)


def exact_constants(method: Triple) -> dict[str, float]:
    """Where V is the whole space."""
    found = suprema(method, method.geometry.distance)
    c_qopt = found["c_qopt"].value_above(method.smoothed.norm(), "C_qopt")
    return {"c_qopt": c_qopt, "delta": found["delta"].value}


def enclosed_constants(method: Triple) -> dict[str, Bounds]:
    """The lower bounds hold even if the method is not consistent, and C_qopt ≥ max(C_stab, δ)."""
    pair, delta = method.smoothed.squared_norm, _least_delta(method)
    c_qopt = max(method.quotients.certain_part(pair.value**0.5, pair.rough_vector), delta)
    if not overconsistency(method).fails:  # D may be nothing but rounding errors
        return {"c_qopt": Bounds(c_qopt, math.inf), "delta": Bounds(delta, math.inf)}
    found = suprema(method, method.geometry.upper_distance)
    return {
        "c_qopt": Bounds(*found["c_qopt"].bounds_above(c_qopt)),
        "delta": Bounds(*found["delta"].bounds_above(delta)),
    }


@remembered
def suprema(method: Triple, N: Distance) -> dict[str, Found]:
    """Both constants, with the functions that attain them for the exact or an upper distance N."""
    both = {"c_qopt": quasi_optimality_constant(method), "delta": consistency_measure(method)}
    if case(method) is Case.EXACT:
        return values(both, N)
    lower = method.geometry.lower_distance if consistency(method) else None
    return enclose(both, lower, N, partial(is_consistent_on_kernel, method))


def _least_delta(method: Triple) -> float:
    """What the witness against consistency shows of δ, if it lies only close to V."""
    check = consistency(method)
    defect = 0.0 if check else conforming_defect(method)[0].certain_size
    return defect and defect / method.geometry.distance.at_most(check.witness["u"]) ** 0.5
