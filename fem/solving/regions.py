"""Simplices inside the cells of a mesh, over which data is integrated."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from ..meshes.geometry import resolution
from ..meshes.mesh import Mesh


@dataclass(frozen=True)
class Regions:
    """Region r lies in `cells[r]` and has the barycentric corners `shapes[shape[r]]`.

    Regions of one shape share the tables of a reference element.
    """

    mesh: Mesh
    cells: np.ndarray
    shape: np.ndarray
    shapes: np.ndarray
    measures: np.ndarray

    @classmethod
    def tiling(cls, mesh: Mesh, pieces: np.ndarray | None = None) -> Regions:
        """The given pieces of each cell, or the cells themselves."""
        pieces = np.eye(mesh.dim + 1)[None] if pieces is None else pieces
        shape, cells = np.divmod(np.arange(len(pieces) * len(mesh.cells)), len(mesh.cells))
        shares = np.abs(np.linalg.det(pieces))
        return cls(mesh, cells, shape, pieces, shares[shape] * mesh.volumes[cells])

    def __len__(self) -> int:
        return len(self.cells)

    def __getitem__(self, chosen: np.ndarray | slice) -> Regions:
        used, shape = np.unique(self.shape[chosen], return_inverse=True)
        cells, measures = self.cells[chosen], self.measures[chosen]
        return Regions(self.mesh, cells, shape, self.shapes[used], measures)

    def __add__(self, other: Regions) -> Regions:
        return Regions(
            self.mesh,
            np.concatenate([self.cells, other.cells]),
            np.concatenate([self.shape, other.shape + len(self.shapes)]),
            np.concatenate([self.shapes, other.shapes]),
            np.concatenate([self.measures, other.measures]),
        )

    @property
    def dim(self) -> int:
        return self.shapes.shape[1] - 1

    @cached_property
    def corners(self) -> np.ndarray:
        return self.shapes[self.shape] @ self._vertices

    @property
    def _vertices(self) -> np.ndarray:
        return self.mesh.points[self.mesh.sorted_cells[self.cells]]

    @property
    def rounding(self) -> np.ndarray:
        """The rounding error of a point of each region, relative to the region's size."""
        sums = np.abs(self.shapes[self.shape]) @ np.abs(self._vertices)
        sizes = np.abs(self.corners - self.corners[:, :1]).max(axis=(1, 2))
        return resolution(sums).max(axis=1) / np.maximum(sizes, 1e-280)

    def subdivided(self) -> Regions:
        """The 2^dim children of each region, those of one shape together."""
        children = _children(self.dim)
        shapes = (children @ self.shapes[:, None]).reshape(-1, *self.shapes.shape[1:])
        shape = (self.shape[:, None] * len(children) + np.arange(len(children))).ravel()
        order = np.argsort(shape, kind="stable")
        parents = order // len(children)
        measures = self.measures[parents] / len(children)
        return Regions(self.mesh, self.cells[parents], shape[order], shapes, measures)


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


def coordinate_noise(mesh: Mesh) -> float:
    """The relative error of smooth data that comes from rounding the points."""
    return float(resolution(mesh.points).max()) / extent(mesh)
