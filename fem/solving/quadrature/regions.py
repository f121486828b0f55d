"""Simplices inside the cells of a mesh, over which data is integrated."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from ...meshes.geometry import resolution
from ...meshes.mesh import Mesh
from .tolerances import BOUNDARY_INSET, TINY


@dataclass(frozen=True)
class Regions:
    """Region r lies in `cells[r]` and has the barycentric corners `shapes[shape[r]]`.

    Regions of one shape share the tables of a reference element. For a slice of a thin slab,
    `noise` is the rounding error of its points across the slab, relative to its thickness.
    On regions that are `inset`, data is its limit from inside the cell.
    """

    mesh: Mesh
    cells: np.ndarray
    shape: np.ndarray
    shapes: np.ndarray
    measures: np.ndarray
    noise: np.ndarray
    inset: bool = False

    @classmethod
    def tiling(cls, mesh: Mesh, pieces: np.ndarray | None = None) -> Regions:
        """The given pieces of each cell, or the cells themselves."""
        pieces = np.eye(mesh.dim + 1)[None] if pieces is None else pieces
        shape, cells = np.divmod(np.arange(len(pieces) * len(mesh.cells)), len(mesh.cells))
        shares = np.abs(np.linalg.det(pieces))
        measures = shares[shape] * mesh.volumes[cells]
        return cls(mesh, cells, shape, pieces, measures, np.zeros(len(cells)))

    def __len__(self) -> int:
        return len(self.cells)

    def __getitem__(self, chosen: np.ndarray | slice) -> Regions:
        used, shape = np.unique(self.shape[chosen], return_inverse=True)
        cells, measures, noise = self.cells[chosen], self.measures[chosen], self.noise[chosen]
        return Regions(self.mesh, cells, shape, self.shapes[used], measures, noise, self.inset)

    def __add__(self, other: Regions) -> Regions:
        return Regions(
            self.mesh,
            np.concatenate([self.cells, other.cells]),
            np.concatenate([self.shape, other.shape + len(self.shapes)]),
            np.concatenate([self.shapes, other.shapes]),
            np.concatenate([self.measures, other.measures]),
            np.concatenate([self.noise, other.noise]),
            self.inset,
        )

    @property
    def dim(self) -> int:
        return self.shapes.shape[1] - 1

    @cached_property
    def corners(self) -> np.ndarray:
        return self.shapes[self.shape] @ self._vertices

    @property
    def _vertices(self) -> np.ndarray:
        return shrunk(self.mesh, self.cells, int(self.inset))

    @property
    def magnitudes(self) -> np.ndarray:
        """What the corners would be if nothing cancelled. Their rounding errors go with these."""
        return np.abs(self.shapes[self.shape]) @ np.abs(self._vertices)

    @cached_property
    def _sizes(self) -> np.ndarray:
        return np.abs(self.corners[:, 1:] - self.corners[:, :1]).max(axis=(1, 2)).clip(TINY)

    @property
    def rounding(self) -> np.ndarray:
        """The rounding error of a point of each region, relative to the region's size."""
        return np.maximum(resolution(self.magnitudes).max(axis=1) / self._sizes, self.noise)

    def insets(self, blur: float) -> np.ndarray:
        """The share of the way to its centre that takes a region's faces inwards by `blur`."""
        if self.dim == 3:
            edges = self.corners[:, 1:] - self.corners[:, :1]
            faces = np.linalg.norm(np.cross(edges, np.roll(edges, 1, axis=1)), axis=2).max(axis=1)
        else:
            faces = self._sizes ** (self.dim - 1)
        heights = math.factorial(self.dim) * self.measures / faces.clip(TINY)
        return ((self.dim + 1) * blur / heights.clip(TINY)).clip(max=0.5)

    def cores(self, blur: float) -> np.ndarray:
        """The corners of the regions without a rim of width `blur`."""
        inwards = self.corners.mean(axis=1, keepdims=True) - self.corners
        return self.corners + self.insets(blur)[:, None, None] * inwards

    def subdivided(self) -> Regions:
        """The 2^dim children of each region, those of one shape together."""
        children = _children(self.dim)
        shapes = (children @ self.shapes[:, None]).reshape(-1, *self.shapes.shape[1:])
        shape = (self.shape[:, None] * len(children) + np.arange(len(children))).ravel()
        order = np.argsort(shape, kind="stable")
        parents = order // len(children)
        measures, noise = self.measures[parents] / len(children), 2 * self.noise[parents]
        cells = self.cells[parents]
        return Regions(self.mesh, cells, shape[order], shapes, measures, noise, self.inset)


def inset_of(mesh: Mesh, cells: np.ndarray) -> np.ndarray:
    """For each cell, the barycentric coordinate from which a point is inside despite rounding."""
    slopes = np.linalg.norm(mesh.barycentric_gradients[cells], axis=2).max(axis=1)
    return BOUNDARY_INSET + resolution(mesh.points[mesh.cells[cells]]).max(axis=1) * slopes


def shrunk(mesh: Mesh, cells: np.ndarray, steps: int) -> np.ndarray:
    """The vertices of the cells, moved towards their centres by so many times the inset."""
    vertices = mesh.points[mesh.sorted_cells[cells]]
    if not steps:
        return vertices
    shares = (steps * (mesh.dim + 1) * inset_of(mesh, cells)).clip(max=1)
    return vertices + shares[:, None, None] * (vertices.mean(axis=1, keepdims=True) - vertices)


def lattice_simplices(dim: int, parts: int) -> np.ndarray:
    """Freudenthal's parts^dim subsimplices, by their barycentric corners times `parts`."""
    boxes = np.indices((parts,) * dim).reshape(dim, -1).T
    steps = np.array(list(itertools.permutations(np.eye(dim, dtype=int))))
    paths = np.pad(steps.cumsum(axis=1), ((0, 0), (1, 0), (0, 0)))
    corners = (boxes[:, None, None] + paths).reshape(-1, dim + 1, dim)
    barycentric = -np.diff(corners, axis=2, prepend=parts, append=0)
    return barycentric[(barycentric >= 0).all(axis=(1, 2))]


@cache
def _children(dim: int) -> np.ndarray:
    return lattice_simplices(dim, 2) / 2


def extent(mesh: Mesh) -> float:
    """The longest side of the bounding box."""
    return float(np.ptp(mesh.points, axis=0).max())


def blur_of(mesh: Mesh) -> float:
    """The distance from a face within which rounding may put a point on either side."""
    return 2 * float(resolution(np.abs(mesh.points).max(axis=0)))


def coordinate_noise(mesh: Mesh) -> float:
    """The relative error of smooth data that comes from rounding the points."""
    return blur_of(mesh) / 2 / extent(mesh)
