"""The constants of a periodic method, as suprema over the waves."""

import math
from collections.abc import Callable
from functools import partial

from absqopt import Bounds, Constants, ConvergenceError

from .analysis import Analysis, worst
from .series import Wave
from .supremum import Estimate, Peak, supremum
from .symbols import B_E, AtWave, Distance
from .tolerances import FINE, FINE_FOR_BOUNDS


def limit_constants(analysis: Analysis) -> tuple[Constants, dict[str, float], Peak]:
    """The constants, the errors of those that are no bounds, and the peak of C_qopt or C_stab."""
    peak = stability = _peak(analysis, AtWave.c_stab)
    cond, cond_error = _condition_number(analysis)
    errors = {"c_stab": stability.error, "cond_b_e": cond_error}
    reasons, bounds = [], {}
    if math.isinf(stability.value):
        reasons.append(_why_unstable(stability.wave))
    if analysis.checks["overconsistent"]:
        c_qopt, delta, errors["c_qopt"] = stability.value, 0.0, stability.error
    elif not analysis.checks["consistent"]:
        c_qopt = delta = math.inf
        reasons.append(
            "the method is not fully algebraically consistent: b(u, σ) ≠ a(u, Eσ) for some u in "
            f"S ∩ V (defect {analysis.checks['consistent'].defect:.3g})"
        )
    else:
        bounds["delta"], peak = _enclosure(analysis, AtWave.delta)
        if math.isinf(stability.value):
            bounds["c_qopt"], peak = Bounds(math.inf, math.inf), stability
        elif math.isinf(peak.value):
            bounds["c_qopt"] = bounds["delta"]
            reasons.append("the consistency error grows without bound as h → 0")
        else:
            bounds["c_qopt"], peak = _enclosure(analysis, AtWave.c_qopt)
        c_qopt, delta = bounds["c_qopt"].lower, bounds["delta"].lower
        bounds = {name: pair for name, pair in bounds.items() if math.isfinite(pair.lower)}
    if math.isinf(cond):
        reasons.append("b_E is degenerate or unbounded")
    return Constants(stability.value, c_qopt, delta, cond, bounds, "; ".join(reasons)), errors, peak


def best_constant(analysis: Analysis) -> Bounds:
    assert analysis.lower and analysis.upper
    low = _with_distance(analysis, AtWave.c_best, analysis.lower)
    high = _with_distance(analysis, AtWave.c_best, analysis.upper)
    return Bounds(max(low.assured, 1.0), high.value + high.error)


def penalty_threshold(analysis: Analysis) -> Estimate:
    assert analysis.penalty
    peak = _peak(analysis, AtWave.least_penalty_factor)
    return Estimate(analysis.penalty * peak.value, analysis.penalty * peak.error)


def _peak(
    analysis: Analysis, constant: Callable[[AtWave], Estimate], accuracy: float = FINE
) -> Peak:
    return supremum(lambda wave: constant(analysis.symbols.at(wave)), analysis.samples, accuracy)


def _with_distance(
    analysis: Analysis, constant: Callable[..., Estimate], distance: Distance
) -> Peak:
    return _peak(analysis, partial(constant, distance=distance), FINE_FOR_BOUNDS)


def _enclosure(analysis: Analysis, constant: Callable[..., Estimate]) -> tuple[Bounds, Peak]:
    """δ and C_qopt fall as the distance grows. The peak is that of the lower bound."""
    assert analysis.lower and analysis.upper
    low, high = _with_distance(analysis, constant, analysis.upper), math.inf
    # The lower distance can vanish on more than S ∩ V. Then it gives no bound.
    gives_bound = worst([wave.consistency(analysis.lower) for wave in analysis.symbols.generic()])
    if math.isfinite(low.value) and gives_bound:
        try:
            peak = _with_distance(analysis, constant, analysis.lower)
            high = peak.value + peak.error
        except ConvergenceError:  # a bound that rounding hides is no bound
            pass
    return Bounds(max(low.assured, 0.0), high), low


def _condition_number(analysis: Analysis) -> Estimate:
    if analysis.checks["right_inverse"]:
        return Estimate(1.0, 0.0)
    if all(wave.is_degenerate(B_E) for wave in analysis.symbols.generic()):
        return Estimate(math.inf, 0.0)
    peaks = [_peak(analysis, f) for f in (AtWave.norm_of_b_e, AtWave.norm_of_inverse_of_b_e)]
    value = peaks[0].value * peaks[1].value
    error = value * sum(peak.error / peak.value for peak in peaks) if math.isfinite(value) else 0
    return Estimate(value, error)


def _why_unstable(wave: Wave) -> str:
    if wave.is_long:
        return "‖Eσ‖ / ‖b(·, σ)‖ grows without bound on long waves, like 1/h or faster"
    return "‖Eσ‖ / ‖b(·, σ)‖ has a pole at the worst wave vector, as far as rounding lets one see"
