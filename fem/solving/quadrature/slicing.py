"""Cutting simplices into slabs between parallel planes, and the slabs into simplices."""

import itertools
from dataclasses import dataclass
from functools import cache

import numpy as np

from ...meshes.geometry import EPSILON
from .regions import Regions
from .tolerances import NEGLIGIBLE_SLICE


@dataclass(frozen=True)
class Planes:
    """The planes x · `normal` = level, for increasing `levels`."""

    normal: np.ndarray
    levels: np.ndarray

    def crossing(self, regions: Regions, margin: float) -> tuple[np.ndarray, np.ndarray]:
        """For each region the first level that passes through it, and the number of those."""
        heights = regions.corners @ self.normal
        first = np.searchsorted(self.levels, heights.min(axis=1) + margin, side="right")
        return first, (np.searchsorted(self.levels, heights.max(axis=1) - margin) - first).clip(0)


def sliced(regions: Regions, planes: Planes, margin: float, most: np.ndarray) -> Regions:
    """Cut region r by up to `most[r]` of the planes, which are spread evenly over their list."""
    heights = regions.corners @ planes.normal
    order = np.argsort(heights, axis=1)
    heights = np.take_along_axis(heights, order, axis=1)
    rounding = np.take_along_axis(regions.magnitudes @ np.abs(planes.normal), order, axis=1)
    for k in range(regions.dim):
        is_level = heights[:, k + 1] - heights[:, k] <= 2 * EPSILON * rounding[:, k + 1]
        heights[is_level, k + 1] = heights[is_level, k]
    owners, bounds = _slabs(heights, planes.levels, *planes.crossing(regions, margin), most, margin)
    below = (heights[owners] <= bounds[:, :1]).sum(axis=1)
    vertices = np.take_along_axis(regions.shapes[regions.shape], order[:, :, None], axis=1)
    parts = []
    for count in np.unique(below):
        parents, ends = owners[below == count], bounds[below == count]
        corners, shares = _simplices(heights[parents], ends, count)
        slab, path = np.nonzero(shares > NEGLIGIBLE_SLICE * shares.sum(axis=1, keepdims=True))
        parents, corners = parents[slab], corners[slab, path]
        across = EPSILON * (corners @ rounding[parents, :, None]).max(axis=(1, 2))
        noise = np.maximum(regions.noise[parents], across / np.diff(ends)[slab, 0])
        measures = regions.measures[parents] * shares[slab, path]
        shapes, shape = corners @ vertices[parents], np.arange(len(parents))
        cells = regions.cells[parents]
        parts.append(Regions(regions.mesh, cells, shape, shapes, measures, noise, regions.inset))
    return sum(parts[1:], parts[0])


def _slabs(
    heights: np.ndarray,
    levels: np.ndarray,
    first: np.ndarray,
    counts: np.ndarray,
    most: np.ndarray,
    margin: float,
) -> tuple[np.ndarray, np.ndarray]:
    """The region and the two bounds of each slab. Corners bound slabs too, so none holds one."""
    used = np.minimum(counts, most)
    owners = np.repeat(np.arange(len(used)), used)
    ranks = np.arange(len(owners)) - np.repeat(np.cumsum(used) - used, used)
    cuts = levels[first[owners] + ranks * (counts - 1)[owners] // (used - 1).clip(1)[owners]]
    apart = np.abs(heights[owners] - cuts[:, None]).min(axis=1) > margin
    owners = np.r_[owners[apart], np.repeat(np.arange(len(used)), heights.shape[1])]
    cuts = np.r_[cuts[apart], heights.ravel()]
    order = np.lexsort([cuts, owners])
    owners, cuts = owners[order], cuts[order]
    slabs = np.flatnonzero((np.diff(owners) == 0) & (np.diff(cuts) > 0))
    return owners[slabs], np.column_stack([cuts[slabs], cuts[slabs + 1]])


def _simplices(heights: np.ndarray, ends: np.ndarray, below: int) -> tuple[np.ndarray, np.ndarray]:
    """[slab, simplex] are barycentric corners and shares of the volume, for slabs with `below`
    corners of their region under them.

    A slab has a corner where each edge from a lower to an upper corner meets each of its ends.
    """
    dim = heights.shape[1] - 1
    lower, upper, end, added = _staircases(below, dim)
    rise = heights[:, upper] - heights[:, lower]
    unit = np.eye(dim + 1)
    corners = ((heights[:, upper] - ends[:, end]) / rise)[..., None] * unit[lower]
    corners += ((ends[:, end] - heights[:, lower]) / rise)[..., None] * unit[upper]
    # The determinant is a product, which keeps its digits however thin the slab is.
    factors = np.where(added >= 0, (corners * unit[added]).sum(axis=3), 1)
    across = np.diff(ends) / rise[:, np.arange(len(end)), end.argmax(axis=1)]
    return corners, across * factors.prod(axis=2)


@cache
def _staircases(below: int, dim: int) -> np.ndarray:
    """The staircase triangulation of the product {lower corners} × {upper corners} × {two ends}.

    [:3, simplex, point] are the three indices of each point. Counted outwards from the two points
    on one edge, each further point brings in one corner; [3] names it, and is −1 for those two.
    """
    moves = [0] * (below - 1) + [1] * (dim - below) + [2]
    paths = []
    for steps in sorted(set(itertools.permutations(moves))):
        points = np.vstack([[0, below, 0], np.eye(3, dtype=int)[list(steps)]]).cumsum(axis=0)
        turn = steps.index(2)
        before = [points[k, steps[k]] for k in range(turn)]
        after = [points[k + 1, steps[k]] for k in range(turn + 1, dim)]
        paths.append(np.column_stack([points, [*before, -1, -1, *after]]))
    return np.array(paths).transpose(2, 0, 1)
