"""The simplicial mesh."""

import math
from collections.abc import Callable
from functools import cached_property, wraps
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from absqopt.toolkit import require_integer

from .arrays import list_arrays
from .geometry import simplex_diameters
from .refinement import bisect, refine_uniformly
from .topology import Subsimplices, component_labels, number_subsimplices, read_only


def _cached_array(compute: Callable[["Mesh"], np.ndarray]) -> "cached_property[np.ndarray]":
    return cached_property(wraps(compute)(lambda mesh: read_only(compute(mesh))))


class Mesh:
    """A face-to-face simplicial mesh of a connected domain in R^d, d ≥ 2.

    `points` has shape (n, d) and `cells` has shape (m, d + 1). Cells keep their order, on which
    simplified averaging depends; unused points and repeated cells are dropped. Anything that is
    not such a mesh raises `InputError`. So do distinct points at one place, unless `merge_points`
    joins them or `keep_slits` takes them for the two sides of a slit. What remains is kept,
    read-only, in the attributes `points` and `cells`.
    """

    points: np.ndarray
    cells: np.ndarray
    # Whether the order of the vertices in `cells` says how to refine: see refinement.py.
    _labelled: bool
    _subsimplices: dict[int, Subsimplices]

    def __init__(
        self,
        points: ArrayLike,
        cells: ArrayLike,
        *,
        merge_points: bool = False,
        keep_slits: bool = False,
    ) -> None:
        from .validation import (
            validated,
        )  # it examines an unchecked Mesh, so it imports this module

        # Taking over all attributes keeps the numbering and geometry that the checks computed.
        vars(self).update(vars(validated(list_arrays(points, cells), merge_points, keep_slits)))

    @classmethod
    def _unchecked(cls, points: np.ndarray, cells: np.ndarray, labelled: bool = False) -> "Mesh":
        """A mesh that is valid by construction. It takes the arrays over."""
        mesh = cls.__new__(cls)
        mesh.points = read_only(np.ascontiguousarray(points, dtype=float))
        mesh.cells = read_only(np.ascontiguousarray(cells, dtype=np.int64))
        mesh._labelled = labelled
        mesh._subsimplices = {}
        return mesh

    def __reduce__(self) -> tuple[Any, ...]:
        return self._unchecked, (self.points, self.cells, self._labelled)

    def __repr__(self) -> str:
        cells = {2: "triangles", 3: "tetrahedra"}.get(self.dim, "simplices")
        return (
            f"<Mesh in {self.dim}D: {len(self.cells)} {cells}, {len(self.points)} vertices, "
            f"h = {self.h:.4g}, γ = {self.gamma:.4g}>"
        )

    @property
    def dim(self) -> int:
        """The dimension d of the domain."""
        return self.points.shape[1]

    @property
    def h(self) -> float:
        """The largest cell diameter."""
        return float(self.diameters.max())

    @property
    def gamma(self) -> float:
        """The shape coefficient γ: the largest ratio of a cell's diameter to its inball's."""
        return float(self.shape_coefficients.max())

    @property
    def holes(self) -> int:
        """The number of holes; in 3D and above of enclosed cavities, so a torus has none."""
        return int(self.boundary_component.max())

    def refined(self, times: int = 1) -> "Mesh":
        """Halve every edge `times` times, in 2D or 3D. The children of a cell are consecutive."""
        times = require_integer("the number of refinements", times, 0)
        if times == 0:
            return self
        points, cells = refine_uniformly(self.points, self.cells, self._labelled, times)
        return self._unchecked(points, cells, labelled=True)

    def bisected(self, marked: ArrayLike) -> "Mesh":
        """Newest-vertex bisection, in 2D, of the `marked` cells (indices or a boolean mask).

        As many other cells are bisected as it takes to leave no hanging node.
        """
        points, cells = bisect(self.points, self.cells, self._labelled, marked)
        return self._unchecked(points, cells, labelled=True)

    # Everything below numbers the vertices of a cell in ascending order. Two cells then agree on
    # the order of the vertices they share, and orientation plays no part.

    @_cached_array
    def sorted_cells(self) -> np.ndarray:
        return np.sort(self.cells, axis=1)

    def subsimplices(self, corner_count: int) -> Subsimplices:
        if corner_count not in self._subsimplices:
            self._subsimplices[corner_count] = number_subsimplices(self.sorted_cells, corner_count)
        return self._subsimplices[corner_count]

    @property
    def faces(self) -> np.ndarray:
        """The vertices of each (d − 1)-dimensional face."""
        return self.subsimplices(self.dim).corners

    @property
    def cell_faces(self) -> np.ndarray:
        """[K, i] is the face of K opposite to its i-th vertex."""
        return self.subsimplices(self.dim).of_cell[:, ::-1]

    @_cached_array
    def face_sides(self) -> np.ndarray:
        """[F] are the two places K * (d + 1) + i of F in `cell_faces`, ascending; -1 for none."""
        faces = self.cell_faces.ravel()
        places = np.arange(len(faces))
        sides = np.empty((len(self.faces), 2), dtype=np.int64)
        sides[faces[::-1], 0] = places[::-1]
        sides[faces, 1] = places
        sides[sides[:, 0] == sides[:, 1], 1] = -1
        return sides

    @_cached_array
    def is_boundary_face(self) -> np.ndarray:
        """A mask over `faces`."""
        return self.face_sides[:, 1] < 0

    @_cached_array
    def is_boundary_vertex(self) -> np.ndarray:
        """A mask over `points`."""
        mask = np.zeros(len(self.points), dtype=bool)
        mask[self.faces[self.is_boundary_face]] = True
        return mask

    @_cached_array
    def boundary_component(self) -> np.ndarray:
        """For each face the connected part of the boundary it lies on, from 0; -1 inside."""
        corners = self.faces[self.is_boundary_face]
        tails, heads = np.repeat(corners[:, 0], self.dim), corners.ravel()
        labels = component_labels(tails, heads, len(self.points))[corners[:, 0]]
        component = np.full(len(self.faces), -1)
        component[self.is_boundary_face] = np.unique(labels, return_inverse=True)[1]
        return component

    @property
    def spans(self) -> np.ndarray:
        """[K, i] is the vector from the first vertex of K to its vertex i + 1."""
        corners = self.points[self.sorted_cells]
        return corners[:, 1:] - corners[:, :1]

    @_cached_array
    def signed_volumes(self) -> np.ndarray:
        return np.linalg.det(self.spans) / math.factorial(self.dim)

    @_cached_array
    def volumes(self) -> np.ndarray:
        """The measure of each cell."""
        return np.abs(self.signed_volumes)

    @_cached_array
    def barycentric_gradients(self) -> np.ndarray:
        """[K, i] is the gradient of the barycentric coordinate of the i-th vertex of K."""
        rest = np.linalg.inv(self.spans).transpose(0, 2, 1)
        return np.concatenate([-rest.sum(axis=1, keepdims=True), rest], axis=1)

    @_cached_array
    def face_measures(self) -> np.ndarray:
        """The measure of each face."""
        cell, vertex = np.divmod(self.face_sides[:, 0], self.dim + 1)
        slope = np.linalg.norm(self.barycentric_gradients[cell, vertex], axis=1)
        return self.dim * self.volumes[cell] * slope

    @_cached_array
    def diameters(self) -> np.ndarray:
        return simplex_diameters(self.points[self.cells])

    @_cached_array
    def shape_coefficients(self) -> np.ndarray:
        # The inradius is 1 / Σ |∇λ_i|.
        return self.diameters * np.linalg.norm(self.barycentric_gradients, axis=2).sum(axis=1) / 2
