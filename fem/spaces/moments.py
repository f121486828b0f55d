"""Moments and jumps of piecewise polynomials on faces and cells."""

import numpy as np

from absqopt.toolkit import Matrix

from ..meshes.geometry import simplex_diameters
from ..meshes.mesh import Mesh
from ..reference import bubbles
from ..reference.element import Element
from .assembly import from_rows, on_cells, spread, weighted
from .space import FiniteElementSpace


def face_means(space: FiniteElementSpace, degree: int) -> Matrix:
    """|F|⁻¹ ∫_F v q for each interior face, seen from its first cell, and q in P_degree(F)."""
    mesh = space.mesh
    table = bubbles.face_means(space.element, degree)
    places = mesh.face_sides[~mesh.is_boundary_face, 0]
    return space._sample(*_on_faces(mesh, table, places))


def cell_means(space: FiniteElementSpace, degree: int) -> Matrix:
    """|K|⁻¹ ∫_K v r for each cell, and r in P_degree(K)."""
    table = bubbles.cell_means(space.element, degree)
    places = np.arange(len(space.mesh.cells) * len(table))
    return space._sample(table, *np.divmod(places, max(len(table), 1)))


def jump_means(mesh: Mesh, element: Element, degree: int) -> Matrix:
    """|F|⁻¹ ∫_F [v] q on all faces, for v given by its coefficients on each cell."""
    table = bubbles.face_means(element, degree)
    count = table.shape[1]
    traces = on_cells(*_on_faces(mesh, table, np.arange(mesh.cell_faces.size)), len(mesh.cells))
    sides = spread(mesh.face_sides, count).transpose(0, 2, 1).reshape(-1, 2)
    return from_rows(np.array([1, -1]), sides, traces.shape[0]) @ traces


def jump_penalty(space: FiniteElementSpace) -> Matrix:
    """The matrix of Σ_F h_F⁻¹ ∫_F [s][σ] over all faces, with h_F the diameter."""
    mesh, element = space.mesh, space.element
    jumps = jump_means(mesh, element, element.degree) @ space.coefficients
    factors = mesh.face_measures / simplex_diameters(mesh.points[mesh.faces])
    return jumps.T.tocsr() @ weighted(np.repeat(factors, jumps.shape[0] // len(factors)), jumps)


def _on_faces(
    mesh: Mesh, table: np.ndarray, places: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    cells, faces = np.divmod(places, mesh.dim + 1)
    count = table.shape[1]
    return table.reshape(-1, table.shape[2]), np.repeat(cells, count), spread(faces, count).ravel()
