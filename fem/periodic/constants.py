"""The constants of a periodic method, as suprema over the waves."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from absqopt import Bounds, Constants, ConvergenceError
from absqopt.toolkit import constants_by_case

from .analysis import Analysis, worst
from .series import Wave
from .supremum import Estimate, Peak, supremum
from .symbols import B_E, AtWave, Distance
from .tolerances import FINE, FINE_FOR_BOUNDS


def limit_constants(analysis: Analysis) -> tuple[Constants, dict[str, float], Peak]:
    """The constants, the errors of those that are no bounds, and the peak of C_qopt or C_stab."""
    peak = stability = _peak(analysis, AtWave.c_stab)
    cond, cond_error = _condition_number(analysis)
    checks, errors = analysis.checks, {"c_stab": stability.error, "cond_b_e": cond_error}

    def enclosed() -> dict[str, Bounds]:
        nonlocal peak
        if not checks["overconsistent"].fails:  # then the consistency error is all rounding
            return {"c_qopt": Bounds(stability.assured, math.inf), "delta": Bounds(0.0, math.inf)}
        delta, at_delta = _enclosure(analysis, AtWave.delta)
        if math.isinf(stability.value + at_delta.value):
            peak = max(stability, at_delta, key=lambda peak: peak.value)
            return {"c_qopt": Bounds(math.inf, math.inf), "delta": delta}
        c_qopt, peak = _enclosure(analysis, AtWave.c_qopt)
        return {"c_qopt": c_qopt, "delta": delta}

    found = constants_by_case(
        Bounds(stability.value, stability.value),
        cond,
        checks["overconsistent"],
        lambda: checks["consistent"],
        enclosed,
    )
    if checks["overconsistent"]:
        errors["c_qopt"] = stability.error
    reasons = [found.reason.replace("b_E is degenerate", "b_E is degenerate or unbounded")]
    if math.isinf(peak.value):
        what = "‖Eσ‖ / ‖b(·, σ)‖" if peak is stability else "the consistency error"
        reasons.insert(0, f"{what} {_how_unbounded(peak.wave)}")
    return replace(found, reason="; ".join(filter(None, reasons))), errors, peak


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


def _condition_number(analysis: Analysis) -> tuple[Bounds, float]:
    """With equal ends unless rounding hides it, and its error."""
    if check := analysis.checks["right_inverse"]:
        return Bounds(1.0, 1.0), 0.0
    if all(wave.is_degenerate(B_E) for wave in analysis.symbols.generic()):
        is_resolved = check.noise <= check.tolerance
        return Bounds(math.inf if is_resolved else 1.0, math.inf), 0.0
    peaks = [_peak(analysis, f) for f in (AtWave.norm_of_b_e, AtWave.norm_of_inverse_of_b_e)]
    value = peaks[0].value * peaks[1].value
    error = value * sum(peak.error / peak.value for peak in peaks) if math.isfinite(value) else 0
    return Bounds(value, value), error


def _how_unbounded(wave: Wave) -> str:
    if wave.is_long:
        return "grows without bound on long waves, like 1/h or faster"
    return f"has poles, as far as rounding lets one see; one of them is at {wave}"
