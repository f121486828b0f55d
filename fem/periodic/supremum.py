"""The supremum of a constant over all wave vectors, and over all directions of θ → 0."""

import contextlib
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.linalg
from scipy.optimize import minimize
from scipy.spatial import KDTree

from absqopt import ConvergenceError
from absqopt.toolkit import progress

from .series import Unbounded, Unresolved, Wave
from .tolerances import BLOW_UP, CONTENDER, FINE, ROUGH, TRUSTED
from .waves import Samples, generic_waves, wrapped

# Of the local maxima among the samples, so many are climbed, and so many of those polished.
MOST_STARTS, MOST_POLISHED = 6, 3
MOST_RESTARTS, EVALUATIONS_PER_AXIS = 8, 150
HIDDEN = "rounding hides the limit; very thin cells, or a very large contrast or penalty, do that"


class Estimate(NamedTuple):
    value: float
    error: float


class Peak(NamedTuple):
    """`error` is absolute. `step` is the size of the region from which the peak was found."""

    value: float
    error: float
    wave: Wave
    step: float = 0.0

    @property
    def assured(self) -> float:
        """What is maximised, so that the search is not drawn to where rounding is large."""
        return self.value - self.error

    @property
    def is_trusted(self) -> bool:
        return self.relative_error <= TRUSTED

    @property
    def relative_error(self) -> float:
        return self.error / max(self.value, 1)


Constant = Callable[[Wave], Estimate]


def supremum(constant: Constant, samples: Samples, accuracy: float = FINE) -> Peak:
    """Sample, climb from the highest local maxima, and polish those that end up near the top."""
    d = len(samples.frame)
    for wave in generic_waves(d) + generic_waves(d, is_long=True):
        try:
            constant(wave)
        except Unbounded:
            return Peak(math.inf, 0, wave)
        except Unresolved:
            continue
    long = [trusted(constant, Wave(vector, True)) for vector in samples.directions]
    short = [trusted(constant, Wave(vector)) for vector in progress(samples.phases, "wave vectors")]
    if any(2 * sum(peak.is_trusted for peak in peaks) < len(peaks) for peaks in (long, short)):
        raise ConvergenceError(HIDDEN)
    climbed = [_climb(constant, start, ROUGH) for start in _starts(long) + _starts(short)]
    climbed.sort(key=lambda peak: -peak.assured)
    if _is_pole(climbed[0], short):
        return Peak(math.inf, 0, climbed[0].wave)
    contenders = [p for p in climbed if p.value >= (1 - CONTENDER) * climbed[0].assured]
    polished = [
        _polish(constant, peak, accuracy)
        for is_long in (True, False)
        for peak in [p for p in contenders if p.wave.is_long == is_long][:MOST_POLISHED]
    ]
    height = max(peak.assured for peak in polished)
    # Long waves come first: a wave that only creeps towards θ = 0 does not displace them.
    tied = [p for p in polished if p.value + p.error >= height]
    # Among mirror images the phases decide, since rounding would differ from machine to machine.
    by_phases = max(tied, key=lambda p: np.abs(p.wave.vector).round(3).tolist())
    best = tied[0] if tied[0].wave.is_long else by_phases
    return Peak(math.inf, 0, best.wave) if _is_pole(best, short) else best


def trusted(constant: Constant, wave: Wave) -> Peak:
    """The constant at a wave, with an infinite error if rounding hides it there."""
    with contextlib.suppress(Unbounded, Unresolved):
        if (peak := Peak(*constant(wave), wave)).is_trusted:
            return peak
    return Peak(0, math.inf, wave)


def _starts(peaks: list[Peak]) -> list[Peak]:
    """The highest samples that are no lower than their neighbours."""
    points = np.array([peak.wave.vector for peak in peaks])
    heights, d = np.array([peak.assured for peak in peaks]), points.shape[1]
    both = np.vstack([points, -points])
    if peaks[0].wave.is_long:
        distances, near = KDTree(both).query(points, 2 * d - 1)
    else:
        tree = KDTree(both % (2 * np.pi) % (2 * np.pi), boxsize=2 * np.pi)
        distances, near = tree.query(points, 2 * d + 1)
    is_top = heights >= heights[near % len(points)].max(axis=1)
    order = [i for i in np.argsort(-heights) if is_top[i] and peaks[i].is_trusted][:MOST_STARTS]
    return [peaks[i]._replace(step=distances[i, 1:].mean() / 2) for i in order]


def _climb(constant: Constant, start: Peak, accuracy: float) -> Peak:
    """Nelder-Mead, since the largest eigenvalue need not be smooth."""
    origin, is_long = start.wave
    axes = scipy.linalg.null_space(origin[None]) if is_long else np.eye(len(origin))
    best = start

    def depth(move: np.ndarray) -> float:
        nonlocal best
        vector = origin + axes @ move
        vector = vector / np.linalg.norm(vector) if is_long else wrapped(vector)
        peak = trusted(constant, Wave(vector, is_long))
        if peak.assured > best.assured:
            best = peak
        return -math.log1p(peak.assured) if peak.is_trusted else 1.0

    n = axes.shape[1]
    options = {
        # Lopsided, so that its corners do not get equal values from a symmetry
        "initial_simplex": start.step * np.vstack([np.zeros(n), np.eye(n) - 0.3 * np.tri(n, k=-1)]),
        "xatol": start.step / 4,
        "fatol": max(accuracy, start.relative_error / 10),
        "maxfev": EVALUATIONS_PER_AXIS * n,
    }
    simplex = minimize(depth, np.zeros(n), method="Nelder-Mead", options=options).final_simplex[0]
    return best._replace(step=float(np.ptp(simplex, axis=0).max()))


def _polish(constant: Constant, peak: Peak, accuracy: float) -> Peak:
    """Start again until that gains nothing. The last gain counts as error."""
    step = peak.step
    for _ in range(MOST_RESTARTS):
        before, peak = peak, _climb(constant, peak._replace(step=step), accuracy)
        gain = peak.assured - before.assured
        if gain <= max(peak.error, 10 * accuracy * peak.value):
            return peak._replace(error=peak.error + gain + accuracy * peak.value)
        step = max(10 * peak.step, step / 30)
    raise ConvergenceError(
        f"the search for the worst wave vector did not settle; it has reached {peak.value:.6g}"
    )


def _is_pole(peak: Peak, samples: list[Peak]) -> bool:
    """Whether the constant grew until rounding stopped the search."""
    value, error = np.median([(p.value, p.relative_error) for p in samples if p.is_trusted], axis=0)
    least_error = max(BLOW_UP * error, TRUSTED / BLOW_UP)
    return peak.value > BLOW_UP * value and peak.relative_error > least_error
