"""Traces on faces: their means between the two sides, their jumps, and their moments."""

from functools import cached_property

import numpy as np

from absqopt.toolkit import Matrix

from ..meshes.geometry import simplex_diameters
from ..meshes.mesh import Mesh
from ..problems.problem import Problem
from ..reference import bubbles
from ..reference.tensors import tensor_power
from .assembly import clean_product, from_rows, number_kept, spread, weighted
from .sampling import sample, sample_derivatives
from .space import Functions


def face_normals(mesh: Mesh) -> np.ndarray:
    """n_F. In 2D it points to the right of the way from F's lower vertex to its higher one.

    In higher dimensions it points out of the lower-numbered cell.
    """
    if mesh.dim == 2:
        normals = (mesh.points[mesh.faces[:, 1]] - mesh.points[mesh.faces[:, 0]])[:, ::-1] * [1, -1]
    else:
        normals = -mesh.barycentric_gradients.reshape(-1, mesh.dim)[mesh.face_sides[:, 0]]
    return normals / np.linalg.norm(normals, axis=1, keepdims=True)


def outward_signs(mesh: Mesh) -> np.ndarray:
    """1 for each face whose n_F points out of its first cell, and −1 for the others."""
    inward = mesh.barycentric_gradients.reshape(-1, mesh.dim)[mesh.face_sides[:, 0]]
    return -np.sign((inward * face_normals(mesh)).sum(axis=1))


class Faces:
    """The faces of a mask, each with its one or two sides. Results go face after face.

    Moments are |F|⁻¹ ∫_F v q for polynomials q that are orthonormal for the mean, starting with 1.
    """

    def __init__(self, problem: Problem, mask: np.ndarray) -> None:
        self.problem, self.mesh, self.mask = problem, problem.mesh, mask
        self.count, self.measures = int(mask.sum()), self.mesh.face_measures[mask]
        places = self.mesh.face_sides[mask]
        self._exists = places >= 0
        self._face_of_side = np.nonzero(self._exists)[0]
        self._cells, self._local_faces = np.divmod(places[self._exists], self.mesh.dim + 1)

    @cached_property
    def normals(self) -> np.ndarray:
        return face_normals(self.mesh)[self.mask]

    @cached_property
    def _stiffnesses(self) -> np.ndarray:
        """[F, side] is k = nᵀκn, and 0 where there is no cell."""
        values = np.zeros(self._exists.shape)
        if self.problem.material.shape[-1] == 1:
            values[self._exists] = self.problem.material[self._cells, 0, 0]
        else:
            normals = self.normals[self._face_of_side]
            values[self._exists] = self.problem.stiffness_across(self._cells, normals)
        return values

    @cached_property
    def _shares(self) -> np.ndarray:
        return self._stiffnesses / self._stiffnesses.sum(axis=1, keepdims=True)

    def mean(self, functions: Functions, table: np.ndarray, normal_order: int = 0) -> Matrix:
        """The mean trace, in which each side weighs by its own k, of v or of ∂_n v.

        `table[i, q, j, c]` is functional q on face i, of derivative c of reference function j.
        """
        return self._combine(functions, table, self._shares, self._along_normal(normal_order))

    def mean_moments(self, functions: Functions, degree: int, normal_order: int = 0) -> Matrix:
        table = bubbles.face_means(functions.element, degree, normal_order)
        return self.mean(functions, table, normal_order)

    def jump_moments(self, functions: Functions, degree: int, normal_order: int = 0) -> Matrix:
        """Of [v] or [∂_n v]: the side that n_F points out of, less the other."""
        signs = np.outer(outward_signs(self.mesh)[self.mask], [1, -1]) * self._exists
        table = bubbles.face_means(functions.element, degree, normal_order)
        return self._combine(functions, table, signs, self._along_normal(normal_order))

    def flux_moments(self, functions: Functions, degree: int) -> Matrix:
        """Of {κ∇v · n}, in which each side weighs by the other's k; for plates of {M_nn(v)}."""
        order = self.problem.order
        directions = self.problem.flux(self._along_normal(order)[:, None], self._cells)[:, 0]
        weights = np.where(self._exists[:, 1:], self._shares[:, ::-1], self._shares)
        table = bubbles.face_means(functions.element, degree, order)
        return self._combine(functions, table, weights, directions)

    @property
    def penalty_weights(self) -> np.ndarray:
        """|F| / h_F times the harmonic mean of k, with h_F the diameter."""
        harmonic = self._stiffnesses[:, 0] * np.where(self._exists[:, 1], 2 * self._shares[:, 1], 1)
        return harmonic * self.measures / self.diameters

    @property
    def diameters(self) -> np.ndarray:
        return simplex_diameters(self.mesh.points[self.mesh.faces[self.mask]])

    def _along_normal(self, order: int) -> np.ndarray:
        if order == 0:
            return np.ones((len(self._cells), 1))
        return tensor_power(self.normals[self._face_of_side, None], order)[:, 0]

    def _combine(
        self, functions: Functions, table: np.ndarray, weights: np.ndarray, directions: np.ndarray
    ) -> Matrix:
        count, table = table.shape[1], table.reshape(-1, *table.shape[2:])
        cells, rows = np.repeat(self._cells, count), spread(self._local_faces, count).ravel()
        if table.shape[-1] == 1:
            sides = sample(functions, table[..., 0], cells, rows)
        else:
            directions = np.repeat(directions, count, axis=0)
            sides = sample_derivatives(functions, table, cells, rows, directions)
        numbers = spread(number_kept(self._exists.ravel()).reshape(-1, 2), count)
        mixing = from_rows(weights[:, None], numbers.transpose(0, 2, 1), len(cells))
        return clean_product(mixing, sides)


def free_faces(problem: Problem, normal_order: int = 0) -> Faces:
    """The faces on which V leaves v, or ∂_n v, free: the interior ones and some on the boundary."""
    return Faces(problem, ~problem.is_fixed[normal_order])


def cell_moments(functions: Functions, degree: int) -> Matrix:
    """|K|⁻¹ ∫_K v r for each cell, and r in P_degree(K)."""
    table = bubbles.cell_means(functions.element, degree)
    places = np.arange(len(functions.problem.mesh.cells) * len(table))
    return sample(functions, table, *np.divmod(places, max(len(table), 1)))


def scale_blocks(factors: np.ndarray, moments: Matrix) -> Matrix:
    """The moments of each face or cell, as a vector or as rows, times its factor."""
    return weighted(np.repeat(factors, moments.shape[0] // max(len(factors), 1)), moments)
