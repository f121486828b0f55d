"""The topology and geometry of a set of simplices."""

import math
from collections.abc import Callable
from functools import cached_property, wraps

import numpy as np

from absqopt.toolkit import require_memory

from .geometry import determinants, inverses, simplex_diameters
from .topology import Subsimplices, component_labels, number_subsimplices, read_only
from .uncut import UncutCells


def require_room_for_mesh(cell_count: int, dim: int, what: str) -> None:
    """Refuse `what` unless its cells fit, with their face numbering and their geometry."""
    require_memory(cell_count * 50 * (dim + 1) ** 2, what)


def _cached_array(compute: Callable[["Simplices"], np.ndarray]) -> "cached_property[np.ndarray]":
    return cached_property(wraps(compute)(lambda mesh: read_only(compute(mesh))))


class Simplices:
    """Points and cells that need not form a valid mesh. It takes the arrays over.

    The vertices of a cell are numbered in ascending order throughout. Two cells then agree on the
    order of the vertices they share, and orientation plays no part. `uncut_cells` are the cells of
    other shapes that these were cut from, if any.
    """

    def __init__(
        self, points: np.ndarray, cells: np.ndarray, uncut_cells: np.ndarray | None = None
    ) -> None:
        self.points = read_only(np.ascontiguousarray(points, dtype=float))
        self.cells = read_only(np.ascontiguousarray(cells, dtype=np.int64))
        whole = self.cells if uncut_cells is None else np.ascontiguousarray(uncut_cells, np.int64)
        vertices = self.points if uncut_cells is None else self.points[: whole.max() + 1]
        self.uncut = UncutCells(vertices, whole, self.cells.shape[1] - 1)
        self._subsimplices: dict[int, Subsimplices] = {}

    @property
    def dim(self) -> int:
        """The dimension d of the domain."""
        return self.points.shape[1]

    @property
    def is_cut(self) -> bool:
        """Whether some of the given cells were no simplices, and were cut into such."""
        return len(self.uncut.cells) < len(self.cells)

    @property
    def h(self) -> float:
        """The largest diameter of an uncut cell."""
        return float((self.uncut if self.is_cut else self).diameters.max())

    @property
    def gamma(self) -> float:
        """The shape coefficient γ: the largest ratio of a simplex's diameter to its inball's."""
        return float(self.shape_coefficients.max())

    @property
    def holes(self) -> int:
        """The number of holes; in 3D and above of enclosed cavities, so a torus has none."""
        return int(self.boundary_component.max())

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
        numbers = component_labels(tails, heads, len(self.points))[corners[:, 0]]
        component = np.full(len(self.faces), -1)
        component[self.is_boundary_face] = np.unique(numbers, return_inverse=True)[1]
        return component

    @property
    def spans(self) -> np.ndarray:
        """[K, i] is the vector from the first vertex of K to its vertex i + 1."""
        corners = self.points.take(self.sorted_cells, axis=0)
        return corners[:, 1:] - corners[:, :1]

    @_cached_array
    def signed_volumes(self) -> np.ndarray:
        return determinants(self.spans) / math.factorial(self.dim)

    @_cached_array
    def volumes(self) -> np.ndarray:
        """The measure of each cell."""
        return np.abs(self.signed_volumes)

    @_cached_array
    def barycentric_gradients(self) -> np.ndarray:
        """[K, i] is the gradient of the barycentric coordinate of the i-th vertex of K."""
        rest = inverses(self.spans).transpose(0, 2, 1)
        return np.concatenate([-np.einsum("kix->kx", rest)[:, None], rest], axis=1)

    @_cached_array
    def face_measures(self) -> np.ndarray:
        """The measure of each face."""
        cell, vertex = np.divmod(self.face_sides[:, 0], self.dim + 1)
        slope = np.linalg.norm(self.barycentric_gradients[cell, vertex], axis=1)
        return self.dim * self.volumes[cell] * slope

    @property
    def face_centres(self) -> np.ndarray:
        """For each face the mean of its vertices, or of those of the uncut face around it."""
        is_piece = (self.faces[:, -1] >= len(self.uncut.points)) & (
            self.uncut.places(self.faces) >= 0
        )
        corners = self.points[self.faces]
        return np.where(is_piece[:, None], corners[:, -1], corners.mean(axis=1))

    @_cached_array
    def diameters(self) -> np.ndarray:
        """The diameter of each cell, which is the length of its longest edge."""
        return simplex_diameters(self.points.take(self.cells, axis=0))

    @_cached_array
    def shape_coefficients(self) -> np.ndarray:
        # The inradius is 1 / Σ |∇λ_i|.
        return self.diameters * np.linalg.norm(self.barycentric_gradients, axis=2).sum(axis=1) / 2
