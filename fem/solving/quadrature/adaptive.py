"""Adaptive quadrature: the regions with the largest errors are divided, round after round."""

import math
from dataclasses import dataclass

import numpy as np

from ...meshes.geometry import format_point
from ...spaces.assembly import selection
from .estimates import Integrand, estimate
from .layers import find_planes
from .regions import Regions, blur_of, coordinate_noise, extent
from .sampling import rule_pair
from .subdivision import Subdivision
from .tolerances import (
    DOUBTFUL,
    LAYER_MISFIT,
    LEAST_POINTS,
    LEAST_SCALE,
    MAX_ROUNDS,
    MAX_SINGULAR_REGIONS,
    SMALLEST_REGION,
    TINY,
    TOLERANCE,
)
from .verdict import Outcome


@dataclass(frozen=True)
class Integrals:
    """`values` and estimated `errors` by cell and component."""

    values: np.ndarray
    errors: np.ndarray


def integrate(
    integrand: Integrand, regions: Regions, tolerance: float = TOLERANCE, doubtful: float = DOUBTFUL
) -> Integrals:
    """Refuses a divergent integral, and warns if the accuracy stays worse than `doubtful`."""
    points = len(rule_pair(regions.dim, integrand.degree).points)
    least = LEAST_POINTS if regions.dim > 1 else LEAST_POINTS // 30
    while integrand.field.is_opaque and len(regions) * points < least:
        regions = regions.subdivided()
    state = _Refinement(integrand, regions, max(tolerance, coordinate_noise(regions.mesh)))
    if not state.is_done():
        planes = find_planes(integrand.field, state.rough_regions())
        subdivision = Subdivision(regions, points, planes, state.blur)
        while subdivision.budget > 0 and len(state.history) < MAX_ROUNDS:
            if not state.refine(subdivision):
                break
    return state.result(doubtful)


class _Refinement:
    """The `active` regions, which may still be divided, and the sums over the settled ones."""

    def __init__(self, integrand: Integrand, regions: Regions, tolerance: float) -> None:
        self.integrand, self.tolerance, self.blur = integrand, tolerance, blur_of(regions.mesh)
        self.active = estimate(integrand, regions, self.blur)
        components = self.active.values.shape[1]
        # The values, errors and noise of each cell, and the totals of their moduli.
        self.by_cell = np.zeros((3, len(regions.mesh.cells), components))
        self.settled = np.zeros((3, components))
        self.history: list[np.ndarray] = []
        self.roughest, self.worst_left = regions[:1], 0.0
        self.is_singular = self.is_sliced = False
        self.take_stock()

    def take_stock(self) -> None:
        values, errors = self.active.values, self.active.errors
        self.history.append(self.settled[1] + errors.sum(axis=0))
        moduli = self.settled[0] + (np.abs(values) - errors).clip(0).sum(axis=0)
        self.certain_scales = np.maximum(self.integrand.scales(moduli), TINY)
        moduli += LEAST_SCALE * self.history[-1]
        self.scales = np.maximum(self.integrand.scales(moduli), TINY)

    def relative(self, errors: np.ndarray) -> np.ndarray:
        return (errors / self.scales).max(axis=-1)

    def unbounded(self) -> np.ndarray:
        """Which regions could hide anything. Those as thin as rounding are left to the rules."""
        found = np.isinf(self.active.hidden)
        if found.any():
            regions = self.active.regions[found]
            thick = regions.insets(self.blur) < 1 / (8 * SMALLEST_REGION)
            found[found] = thick & (regions.rounding < 1 / SMALLEST_REGION)
        return found

    def is_done(self) -> bool:
        error = float(self.relative(self.history[-1]))
        return error <= self.tolerance and not self.unbounded().any()

    def rough_regions(self) -> Regions:
        """Those that matter and are far from resolved."""
        errors, sizes = self.relative(self.active.errors), self.relative(np.abs(self.active.values))
        rough = errors > np.maximum(LAYER_MISFIT * sizes, self.tolerance)
        return self.active.regions[rough | self.unbounded()]

    def refine(self, subdivision: Subdivision) -> bool:
        """Settle the regions that never need division, and divide the worst. False if none are."""
        errors, total = self.relative(self.active.errors), self.relative(self.history[-1])
        unbounded = self.unbounded()
        if errors.max(initial=0) > self.worst_left:
            self.roughest = self.active.regions[np.array([errors.argmax()])]
        kept = self._worth_keeping(errors, unbounded)
        chosen = unbounded[kept]
        if chosen.sum() > MAX_SINGULAR_REGIONS:
            chosen[chosen] = subdivision.plan(self.active[kept[chosen]])[0] >= 0
        if total > self.tolerance and errors[kept].sum() >= total / 10:
            chosen |= errors[kept] >= errors[kept].max() / 30
        if not chosen.any():
            return False
        count, children = subdivision.children(self.active[kept[chosen]])
        self.is_sliced |= bool(children.noise.any())
        self.settle(np.delete(np.arange(len(errors)), kept))
        waiting = np.delete(kept, np.flatnonzero(chosen)[:count])
        self.active = self.active[waiting] + estimate(self.integrand, children, self.blur)
        self.take_stock()
        return True

    def _worth_keeping(self, errors: np.ndarray, unbounded: np.ndarray) -> np.ndarray:
        """The regions that may need division and allow it, the worst first."""
        order = np.argsort(errors)
        # Over all rounds these allowances add up to less than the tolerance.
        allowance = self.tolerance / (len(self.history) + 1) ** 2
        allowance *= np.min(self.certain_scales / self.scales)
        kept = order[(np.cumsum(errors[order]) > allowance) | unbounded[order]][::-1]
        divisible = self.active.regions[kept].rounding < 1 / SMALLEST_REGION
        self.worst_left = errors[kept[~divisible]].max(initial=self.worst_left)
        return kept[divisible]

    def settle(self, chosen: np.ndarray | slice) -> None:
        active = self.active
        to_cells = selection(active.regions.cells[chosen], self.by_cell.shape[1]).T
        for k, array in enumerate((active.values, active.errors, active.noise)):
            self.by_cell[k] += to_cells @ array[chosen]
            self.settled[k] += np.abs(array[chosen]).sum(axis=0)
        self.is_singular |= bool(np.isinf(active.hidden[chosen]).any())

    def result(self, doubtful: float) -> Integrals:
        unbounded, history = self.unbounded(), self.relative(np.array(self.history))
        if unbounded.any() and history[-1] <= doubtful:
            self.roughest = self.active.regions[np.flatnonzero(unbounded)[:1]]
        self.settle(slice(None))
        digits = 6 - round(math.log10(extent(self.roughest.mesh)))
        outcome = Outcome(
            history=history,
            noise=float(self.relative(self.settled[2])),
            has_converged=history[-1] <= self.tolerance,
            may_diverge=self.is_singular or self.integrand.field.is_opaque,
            has_singular_plane=self.is_singular and self.is_sliced,
            is_unbounded=bool(unbounded.any()),
            place=format_point(self.roughest.corners[0].mean(axis=0).round(digits)),
        )
        outcome.announce(self.integrand.what, doubtful)
        values, errors, noise = self.by_cell
        return Integrals(values, outcome.tail * errors + noise)
