"""Adaptive quadrature: regions are subdivided where two rules differ, within a linear budget."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from absqopt import AccuracyWarning, InputError
from absqopt.toolkit import progress

from ..expressions.data import Field
from ..meshes.geometry import format_point
from ..spaces.assembly import selection
from .regions import Regions, coordinate_noise, extent
from .sampling import CHUNK_POINTS, Sample, rule_pair, sample

TOLERANCE = 1e-10
LEAST_POINTS = 30_000  # so that a narrow peak is not lost on a coarse mesh
SPARE_POINTS = 4_000_000  # the budget, beyond two uniform subdivisions' worth of regions
MAX_ROUNDS = 150
CHUNK_ROWS = 4096
SMALLEST_REGION = 1e3  # in roundings of its coordinates
BLIND_SHARE = 0.02  # of a region, where a jump can hide from both rules
NOISE, SUSPECT, HOPELESS = 1e-8, 1e-4, 0.2  # relative errors
STAGNATION = 0.97  # an error that falls more slowly per round belongs to a divergent integral


class DivergenceError(InputError):
    """An integral does not settle down."""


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
    """`values` and estimated `errors` by cell and component."""

    values: np.ndarray
    errors: np.ndarray


def integrate(
    integrand: Integrand, regions: Regions, tolerance: float = TOLERANCE, doubtful: float = 3e-9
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
        self.history: list[np.ndarray] = []
        self.take_stock()
        self.roughest, self.unresolved = regions[:1], 0.0

    def take_stock(self) -> None:
        self.history.append(self.settled[1] + self.errors.sum(axis=0))
        moduli = self.settled[0].copy()
        for start in range(0, len(self.values), CHUNK_ROWS):
            rows = slice(start, start + CHUNK_ROWS)
            moduli += (np.abs(self.values[rows]) - self.errors[rows]).clip(0).sum(axis=0)
        moduli += 1e-3 * self.history[-1]  # never 0 where there is an error
        self.scales = np.maximum(self.integrand.scales(moduli), 1e-300)

    def relative(self, errors: np.ndarray) -> np.ndarray:
        return (errors / self.scales).max(axis=-1)

    def worst(self, tolerance: float) -> np.ndarray:
        """The regions to subdivide next, the worst first. Those that never need it are settled."""
        total = self.relative(self.history[-1])
        if total <= tolerance or (errors := self.relative(self.errors)).sum() < total / 10:
            return np.empty(0, int)
        order = np.argsort(errors)
        # Over all rounds these allowances add up to less than the tolerance.
        allowance = tolerance / (len(self.history) + 1) ** 2
        kept = order[np.cumsum(errors[order]) > allowance][::-1]
        if errors.max() > self.unresolved:
            self.roughest = self.regions[order[-1:]]
        divisible = self.regions[kept].rounding < 1 / SMALLEST_REGION
        self.unresolved = errors[kept[~divisible]].max(initial=self.unresolved)
        kept = kept[divisible]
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
        self.take_stock()

    def result(self, tolerance: float, doubtful: float) -> Integrals:
        history = self.relative(np.array(self.history))
        to_cells = selection(self.regions.cells, self.by_cell.shape[1]).T
        self.by_cell[0] += to_cells @ self.values
        self.by_cell[1] += to_cells @ self.errors
        tail, diverges = _remainder(history) if history[-1] > tolerance else (1.0, False)
        accuracy, what = tail * history[-1], self.integrand.what
        if diverges:
            raise DivergenceError(
                f"{what} is not integrable near {self.place()}, or varies too fast for this mesh"
            )
        if accuracy > doubtful:
            cause = f"it jumps, is singular or varies too fast near {self.place()}"
            if history[-1] <= tolerance:
                cause = "the mesh is so far from the origin that its points are rounded"
            doubt = ", if it is integrable at all" if accuracy > SUSPECT else ""
            warnings.warn(
                f"{what} was integrated to a relative accuracy of only about {accuracy:.0e}"
                f"{doubt}: {cause}",
                AccuracyWarning,
                stacklevel=2,
            )
        self.by_cell[1] *= tail
        return Integrals(*self.by_cell)

    def place(self) -> str:
        digits = 6 - round(math.log10(extent(self.regions.mesh)))
        return format_point(self.roughest.corners[0].mean(axis=0).round(digits))


def _remainder(history: np.ndarray) -> tuple[float, bool]:
    """The true error over the last estimate, taking later ones as a geometric series; and whether
    that series seems to diverge."""
    late = np.log(history[len(history) // 4 :].clip(1e-300))
    rate = math.exp(np.polyfit(range(len(late)), late, 1)[0]) if len(late) > 1 else 0.0
    tail = 2 / (1 - min(rate, STAGNATION))
    # Noise in the data stagnates too, but is small, and everywhere, so it allows few rounds.
    stagnates = rate > STAGNATION and history[-1] > (NOISE if len(history) > 25 else SUSPECT)
    return tail, stagnates or tail * history[-1] > HOPELESS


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
