"""Adaptive quadrature: regions are subdivided where two rules differ, within a linear budget."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from absqopt.errors import AccuracyWarning, InputError
from absqopt.progress import progress

from ..meshes.geometry import format_point
from .data import Field
from .regions import Regions, coordinate_noise
from .sampling import CHUNK_POINTS, Sample, rule_pair, sample

TOLERANCE = 1e-10
LEAST_POINTS = 30_000  # so that a narrow peak is not lost on a coarse mesh
SPARE_POINTS = 4_000_000  # the budget, beyond two uniform subdivisions' worth of regions
MAX_ROUNDS = 150
SMALLEST_REGION = 1e3  # in roundings of its coordinates
BLIND_SHARE = 0.02  # of a region, where a jump can hide from both rules
STAGNATION = 0.97  # an error that falls more slowly per round belongs to a divergent integral


@dataclass(frozen=True)
class Integrand:
    """`means` gives [rule, region, component] from a sample of `field`.

    It multiplies the data by polynomials of `degree`.
    `scales` takes the integrals of the components' moduli to what the tolerance is relative to.
    """

    what: str
    field: Field
    means: Callable[[Sample], np.ndarray]
    degree: int
    scales: Callable[[np.ndarray], np.ndarray] = np.max


@dataclass(frozen=True)
class Integrals:
    """`values` and estimated `errors` by cell and component, and the relative `accuracy`."""

    values: np.ndarray
    errors: np.ndarray
    accuracy: float


def integrate(
    integrand: Integrand, regions: Regions, tolerance: float = TOLERANCE, doubtful: float = 1e-9
) -> Integrals:
    """Refuses a divergent integral, and warns if the accuracy stays worse than `doubtful`."""
    tolerance = max(tolerance, coordinate_noise(regions.mesh))
    points = len(rule_pair(regions.dim, integrand.degree).points)
    while len(regions) * points < (LEAST_POINTS if regions.dim > 1 else LEAST_POINTS // 30):
        regions = regions.subdivided()
    budget = 2 * len(regions) + SPARE_POINTS // points // 2**regions.dim
    state = _Refinement(integrand, regions)
    while budget > 0 and len(state.history) < MAX_ROUNDS:
        chosen = state.worst(tolerance)[:budget]
        if len(chosen) == 0:
            break
        budget -= len(chosen)
        state.subdivide(chosen)
    return state.result(tolerance, doubtful)


class _Refinement:
    """The regions that may still be subdivided, and the sums over those that are settled."""

    def __init__(self, integrand: Integrand, regions: Regions) -> None:
        self.integrand, self.regions = integrand, regions
        self.values, self.errors = _estimate(integrand, regions)
        # The integrals and errors of each cell, and in total the moduli and errors.
        self.by_cell = np.zeros((2, len(regions.mesh.cells), self.values.shape[1]))
        self.settled = np.zeros((2, self.values.shape[1]))
        self.history = [self.errors.sum(axis=0)]
        self.roughest = regions[:1]

    def relative(self, errors: np.ndarray) -> np.ndarray:
        moduli = self.settled[0] + (np.abs(self.values) - self.errors).clip(0).sum(axis=0)
        moduli += 1e-3 * self.history[-1]  # never 0 where there is an error
        return (errors / np.maximum(self.integrand.scales(moduli), 1e-300)).max(axis=-1)

    def worst(self, tolerance: float) -> np.ndarray:
        """The regions to subdivide next, the worst first. Those that never need it are settled."""
        total, errors = self.relative(self.history[-1]), self.relative(self.errors)
        if total <= tolerance or errors.sum() < total / 10:
            return np.empty(0, int)
        order = np.argsort(errors)
        # Over all rounds these allowances add up to less than the tolerance.
        allowance = tolerance / (len(self.history) + 1) ** 2
        kept = order[np.cumsum(errors[order]) > allowance][::-1]
        if errors.max() > total / 1e3:
            self.roughest = self.regions[order[-1:]]
        kept = kept[self.regions[kept].rounding < 1 / SMALLEST_REGION]
        self.keep_only(kept)
        return np.flatnonzero(errors[kept] >= errors[kept].max(initial=0) / 30)

    def keep_only(self, kept: np.ndarray) -> None:
        rest = np.delete(np.arange(len(self.regions)), kept)
        for k, array in enumerate((self.values[rest], self.errors[rest])):
            np.add.at(self.by_cell[k], self.regions.cells[rest], array)
            self.settled[k] += np.abs(array).sum(axis=0)
        self.regions = self.regions[kept]
        self.values, self.errors = self.values[kept], self.errors[kept]

    def subdivide(self, chosen: np.ndarray) -> None:
        children = self.regions[chosen].subdivided()
        values, errors = _estimate(self.integrand, children)
        rest = np.delete(np.arange(len(self.regions)), chosen)
        self.regions = self.regions[rest] + children
        self.values = np.vstack([self.values[rest], values])
        self.errors = np.vstack([self.errors[rest], errors])
        self.history.append(self.settled[1] + self.errors.sum(axis=0))

    def result(self, tolerance: float, doubtful: float) -> Integrals:
        history = self.relative(np.array(self.history))
        self.keep_only(np.empty(0, int))
        accuracy, what, tail = float(history[-1]), self.integrand.what, 1.0
        if accuracy > tolerance:
            place = format_point(self.roughest.corners[0].mean(axis=0))
            rounds = max(len(history) // 2, 1)
            rate = (accuracy / history[-rounds - 1 :][0]) ** (1 / rounds)
            if rate > STAGNATION and accuracy > 1e-4:
                raise InputError(
                    f"{what} is not integrable near {place}, or varies too fast for this mesh"
                )
            # All later subdivisions would change the result by a geometric series.
            tail = 1 / (1 - min(rate, STAGNATION))
            accuracy *= tail
            if accuracy > max(doubtful, 10 * tolerance):
                warnings.warn(
                    f"{what} was integrated to a relative accuracy of only about {accuracy:.0e}: "
                    f"it jumps, is singular or varies too fast near {place}",
                    AccuracyWarning,
                    stacklevel=2,
                )
        return Integrals(self.by_cell[0], tail * self.by_cell[1], accuracy)


def _estimate(integrand: Integrand, regions: Regions) -> tuple[np.ndarray, np.ndarray]:
    rules = rule_pair(regions.dim, integrand.degree)
    step = max(CHUNK_POINTS // len(rules.points), 1)
    values, errors = [], []
    for start in progress(range(0, len(regions), step), "quadrature"):
        chunk = regions[start : start + step]
        with np.errstate(all="ignore"):
            data = sample(integrand.field, chunk, rules, integrand.what)
            fine, coarse = integrand.means(data) * chunk.measures[:, None]
            values.append(fine)
            errors.append(np.abs(fine - coarse) + _unseen(integrand, data))
        if not np.isfinite(errors[-1]).all():
            raise InputError(f"{integrand.what} is not integrable, or too large for a double")
    return np.vstack(values), np.vstack(errors)


def _unseen(integrand: Integrand, data: Sample) -> np.ndarray | float:
    """What the features that only the scouts have seen could add to the integrals."""
    if not data.hidden.any():
        return 0.0
    shifted = replace(data, values=data.values + data.hidden[:, None, None])
    change = np.abs(integrand.means(shifted)[0] - integrand.means(data)[0])
    return BLIND_SHARE * change * data.regions.measures[:, None]
