"""Small meshes cut from the Delaunay triangulation of a disturbed lattice.

Sorted by the power of a point with respect to their circumspheres, Delaunay cells form a shelling:
the first n of them make up a ball, for every n. So a mesh shrinks cell by cell and stays valid.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import Delaunay

from ..meshes.mesh import Mesh, unchecked_mesh
from ..tolerances import FLAT_CELL

GRID = 64  # coordinates are multiples of 1 / GRID, so that they print briefly and exactly
# Off every plane of symmetry of the lattice, so that no two cells tie.
OFFSET = np.array([0.007310, 0.004142, 0.001732])
# A mesh grows around a vertex, or around the face between the two cells of its first hole.
FACE_CENTRES = {2: np.array([1, 1]) / 2, 3: np.array([2, 1, 1]) / 3}


@dataclass(frozen=True)
class Patch:
    """The defaults give a piece of `square:N` or `cube:N`, with boxes of width 1."""

    dim: int
    max_cells: int
    holes: int = 0
    cells: int = 2  # more if the holes need them
    jitter: float = 0  # how far the lattice points move, in each coordinate
    inserted: int = 0  # further points near the middle, which grade the mesh
    stretch: int = 1
    seed: int = 0

    def tamed(self) -> "Patch":
        """A step towards the uniform mesh, which is reached after a few."""
        if self.stretch > 1:
            return replace(self, stretch=self.stretch * 2 // 3)
        jitter = 0.7 * self.jitter if self.jitter > 0.05 else 0
        return replace(self, jitter=jitter, inserted=max(self.inserted - 1, 0))

    def mesh(self) -> Mesh | None:
        """None if the holes need too many cells, or if rounding has flattened a cell."""
        points = self._points()
        centre = OFFSET[: self.dim] + (FACE_CENTRES[self.dim] if self.holes else 0)
        cells = _pierced(_shelling(points, centre), self.holes, self.cells)
        if cells is None or len(cells) > self.max_cells:
            return None
        used, numbers = np.unique(cells, return_inverse=True)
        exact = unchecked_mesh(points[used], numbers.reshape(cells.shape))
        rounded = np.round(exact.points * GRID) / GRID
        mesh = unchecked_mesh(rounded * [self.stretch, 1, 1][: self.dim], exact.cells)
        return mesh if (mesh.signed_volumes / exact.signed_volumes).min() > 0.1 else None

    def _points(self) -> np.ndarray:
        d, generator = self.dim, np.random.default_rng(self.seed)
        radius = (self.max_cells / math.factorial(d)) ** (1 / d) * 0.7 + 1.6
        reach = math.ceil(1.5 * radius)
        lattice = np.indices((2 * reach + 1,) * d).reshape(d, -1)[::-1].T - reach
        lattice = lattice[np.linalg.norm(_sheared(lattice), axis=1) <= radius]
        moved = lattice + self.jitter * generator.uniform(-1, 1, lattice.shape)
        return np.vstack([moved, generator.uniform(-1, 1, (self.inserted, d))])


def _sheared(points: np.ndarray) -> np.ndarray:
    """Coordinates in which Kuhn's triangulation is the only Delaunay one of the integer lattice."""
    d = points.shape[-1]
    return points - (1 - (d + 1) ** -0.5) * points.mean(axis=-1, keepdims=True)


def _shelling(points: np.ndarray, centre: np.ndarray) -> np.ndarray:
    triangulation = Delaunay(_sheared(points))
    normals, slopes, offsets = np.split(triangulation.equations, [-2, -1], axis=1)
    is_solid = np.abs(slopes[:, 0]) > FLAT_CELL  # a lattice leaves flat cells on its hull
    # The higher a cell's plane on the lifting paraboloid lies over the centre, the less the power.
    depths = (normals @ _sheared(centre) + offsets[:, 0])[is_solid] / slopes[is_solid, 0]
    return np.sort(triangulation.simplices[is_solid][np.argsort(depths)], axis=1)


def _pierced(cells: np.ndarray, holes: int, count: int) -> np.ndarray | None:
    """The first `count` cells around holes that touch neither the boundary nor each other.

    A hole is two cells, since one alone would look like a flaw of the mesh.
    """
    is_hole, touches_hole = np.zeros((2, len(cells)), dtype=bool)
    for _ in range(holes):
        first = touches_hole.argmin()
        is_beside = ~touches_hole & (np.isin(cells, cells[first], invert=True).sum(axis=1) == 1)
        if not is_beside.any():
            return None
        is_hole[[first, is_beside.argmax()]] = True
        touches_hole |= np.isin(cells, cells[is_hole]).any(axis=1)
    end = max(count + 2 * holes, np.flatnonzero(touches_hole).max(initial=0) + 1)
    return cells[:end][~is_hole[:end]]


def renumbered(mesh: Mesh, seed: int) -> Mesh:
    """The same mesh with its points, its cells and the corners of each cell shuffled."""
    generator = np.random.default_rng(seed)
    order = generator.permutation(len(mesh.points))
    cells = generator.permuted(generator.permutation(np.argsort(order)[mesh.cells]), axis=1)
    return unchecked_mesh(mesh.points[order], cells)
