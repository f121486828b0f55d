"""How regions are divided, and how many may be: across layers where there are any, else evenly."""

import math

import numpy as np

from .estimates import Estimates
from .regions import Regions
from .slicing import Planes, sliced
from .tolerances import SLICES_PER_REGION, SPARE_POINTS, SPARE_SLICES

FEW_PLANES = 3  # fewer across a region with tame data gain nothing over even subdivision
# The planes of one cut. A slice that is cut again lies where layers meet, which matters less.
FIRST_CUT, LATER_CUT = 64, 8


class Subdivision:
    """Divides regions within a `budget` of new ones that is linear in the number at the start."""

    def __init__(self, start: Regions, points: int, planes: list[Planes], blur: float) -> None:
        self.planes = [family for family in planes if len(family.levels)]
        self.margin = blur / 4
        self.budget = 2 ** (start.dim + 1) * len(start) + SPARE_POINTS // points
        self.reserve = SPARE_SLICES + SLICES_PER_REGION * len(start)

    def plan(self, estimates: Estimates) -> tuple[np.ndarray, np.ndarray]:
        """For each region the index of the planes that cut it, or −1, and how many of them."""
        regions = estimates.regions
        crossing = [family.crossing(regions, self.margin)[1] for family in self.planes]
        counts = np.array([np.where(estimates.hidden > 0, 0, FEW_PLANES - 1), *crossing])
        family = counts.argmax(axis=0) - 1
        most = np.where(regions.noise > 0, LATER_CUT, FIRST_CUT)
        return family, np.minimum(counts.max(axis=0), most)

    def children(self, estimates: Estimates) -> tuple[int, Regions]:
        """How many of the regions the budget allows, from the first on, and their children."""
        dim = estimates.regions.dim
        family, cuts = self.plan(estimates)
        if (family >= 0).any():
            self.budget, self.reserve = self.budget + self.reserve, 0
        costs = np.where(family < 0, 2**dim, (cuts + dim) * math.factorial(dim))
        count = max(int(np.searchsorted(np.cumsum(costs), self.budget, side="right")), 1)
        parts = []
        for index in np.unique(family[:count]):
            chosen = np.flatnonzero(family[:count] == index)
            parents = estimates.regions[chosen]
            if index < 0:
                parts.append(parents.subdivided())
            else:
                parts.append(sliced(parents, self.planes[index], self.margin, cuts[chosen]))
        children = sum(parts[1:], parts[0])
        self.budget -= len(children)
        return count, children
