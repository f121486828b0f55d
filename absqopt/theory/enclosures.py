"""Two-sided bounds of C_qopt and δ.

Both fall as the distance form N grows. So an upper distance gives lower bounds, and a lower
distance gives upper bounds. On a large space the iterations stop relative to the gap between them.
"""

import contextlib
import math
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from .. import tolerances
from ..caching import remembered
from ..errors import ConvergenceError, InputError
from ..linalg.ascent import Ascent
from ..linalg.backend import Eigenpair, SingularGramError
from ..linalg.distance import Distance
from ..results import Bounds
from .consistency import consistency, is_consistent_on
from .quasi_optimality import (
    at_least_c_stab,
    consistency_measure,
    quasi_optimality_constant,
    squared_form,
    worst_trial_function,
)
from .rounding import error_of_consistency_term, relative_error_of_norms
from .triple import Triple

EIGENPAIRS = {"c_qopt": quasi_optimality_constant, "delta": consistency_measure}


class _Found(NamedTuple):
    """A squared constant for one distance form."""

    pair: Eigenpair
    s: np.ndarray  # goes with the pair's rough vector
    bounds: Bounds  # of the root, with the iteration's margin and the rounding of the data


def enclosures(method: Triple, c_stab: float) -> dict[str, Bounds]:
    """Bounds for C_qopt and δ. The lower ones hold even if the method is not consistent."""
    method.geometry.distance.release()
    below, above = _both_sides(method)
    at_least_c_stab(method, below["c_qopt"].pair, c_stab)
    evident, bounds = _least_delta(method), {}
    for name, floor in (("c_qopt", max(c_stab, evident)), ("delta", evident)):
        low = max(below[name].bounds.lower, floor)
        high = above[name].bounds.upper if name in above else math.inf
        if high < low * (1 - tolerances.BOUND):
            raise InputError("the lower distance form exceeds the upper one")
        bounds[name] = Bounds(low, max(high, low))
    return bounds


def worst_functions(method: Triple, distance: Distance, name: str) -> tuple[np.ndarray, np.ndarray]:
    """The s and the τ that attain "delta" or "c_qopt" for this distance."""
    is_rough = not method.geometry.is_exact and not method.S.backend.has_cheap_steps
    if not is_rough or distance is not method.geometry.upper_distance:
        tau = EIGENPAIRS[name](method, distance).vector
    else:
        pair, s, _ = _both_sides(method)[0][name]
        if (tau := pair.vector) is pair.rough_vector:
            return s.copy(), tau
    return worst_trial_function(method, distance, tau), tau


@remembered
def _both_sides(method: Triple) -> tuple[dict[str, _Found], dict[str, _Found]]:
    """From below, and from above where there is a bound. The factorisations take turns."""
    lower, upper = _reliable_lower_distance(method), method.geometry.upper_distance
    above: dict[str, _Found] = {}
    for name in EIGENPAIRS if lower else ():
        # A bound that rounding keeps from converging is no bound.
        with contextlib.suppress(ConvergenceError):
            above[name] = _from_above(method, name)
    if lower:
        lower.release()
    below = _from_below(method, {name: above.get(name) for name in EIGENPAIRS})
    upper.release()
    if lower and not method.S.backend.has_cheap_steps:
        sharper = _sharpened(method, lower, below, above)
        lower.release()
        above |= sharper
        for name, again in _from_below(method, sharper).items():
            below[name] = max(below[name], again, key=lambda found: found.bounds.lower)
        upper.release()
    return below, above


def _from_above(method: Triple, name: str) -> _Found:
    S, lower = method.S.backend, method.geometry.lower_distance
    assert lower is not None
    if S.has_cheap_steps:
        return _widened(method, lower, EIGENPAIRS[name](method, lower))
    # Samples overrate a narrow gap more than a wide one, so it gets a smaller share.
    gap = method.geometry.gap or 0.0
    shares = tolerances.SAMPLED_MARGIN_SHARE, tolerances.MARGIN_SHARE
    share = float(np.interp(gap, (tolerances.NARROW_GAP, tolerances.WIDEST_GAP), shares))
    tolerance = max(share * gap, tolerances.COARSE_BOUND)
    pair = S.from_above(squared_form(method, lower, name), lambda _: tolerance)
    return _widened(method, lower, pair)


def _from_below(method: Triple, above: Mapping[str, _Found | None]) -> dict[str, _Found]:
    """The ascents come first, so that the factors for N and for N⁺ are not in memory together."""
    S, upper = method.S.backend, method.geometry.upper_distance
    starts = {name: found for name, found in above.items() if found and not S.has_cheap_steps}
    below = {name: _ascended(method, name, start) for name, start in starts.items()}
    for name in above:
        if name not in starts:
            below[name] = _widened(method, upper, EIGENPAIRS[name](method, upper))
        elif (pair := below[name].pair).value < tolerances.ASCENT_REACH * starts[name].pair.value:
            form, tolerance = (
                squared_form(method, upper, name),
                _shortfall(starts[name], pair.value),
            )
            below[name] = _widened(method, upper, S.from_below(form, tolerance, pair.vector))
    return below


def _ascended(method: Triple, name: str, above: _Found) -> _Found:
    """The two distances are close, and so are the functions that attain their bounds."""
    upper = method.geometry.upper_distance
    K = np.zeros_like if name == "delta" else method.energy_form
    ascent = Ascent(method.test_function.map, K, method.defect_form.map, upper)
    pair, s = ascent.run(above.s, above.pair.rough_vector, partial(_shortfall, above))
    return _widened(method, upper, pair, s)


def _shortfall(above: _Found, value: float) -> float:
    """What a lower bound of this value may give away, relatively."""
    gap = min(1 - value / (above.pair.value or 1), tolerances.WIDEST_GAP)
    return max(tolerances.SHORTFALL_SHARE * gap, tolerances.COARSE_BOUND)


def _sharpened(
    method: Triple, lower: Distance, below: dict[str, _Found], above: dict[str, _Found]
) -> dict[str, _Found]:
    """The upper bounds anew, where the gap has turned out far smaller than was expected."""
    sharper = {}
    for name, (pair, _, _) in above.items():
        floor = method.smoothed.squared_norm.value if name == "c_qopt" else 0.0
        low = max(below[name].bounds.lower ** 2, floor)

        def tolerance_at(value: float, low: float = low) -> float:
            return max(tolerances.MARGIN_SHARE * (1 - low / (value or 1)), tolerances.COARSE_BOUND)

        gap = pair.value - low
        allowed = max(tolerances.WASTED_SHARE * gap, tolerances.LONE_BOUND * pair.value, pair.noise)
        if pair.margin > allowed:
            with contextlib.suppress(ConvergenceError):
                pair = method.S.backend.from_above(squared_form(method, lower, name), tolerance_at)
                sharper[name] = _widened(method, lower, pair)
    return sharper


def _widened(
    method: Triple, distance: Distance, pair: Eigenpair, s: np.ndarray | None = None
) -> _Found:
    tau = pair.rough_vector
    s = worst_trial_function(method, distance, tau) if s is None else s
    error = error_of_consistency_term(method, distance, s, tau)
    error += pair.value * relative_error_of_norms(method, tau)
    lower, upper = pair.value - pair.noise - error, pair.value + pair.margin + error
    return _Found(pair, s, Bounds(max(lower, 0.0) ** 0.5, upper**0.5))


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
            method.geometry.upper_distance.release()
        is_accurate = lower.rounding <= tolerances.RELIABLE_DISTANCE
        if is_accurate and is_consistent_on(method, *method.geometry.kernel_projection(lower)):
            return lower
    lower.release()
    return None
