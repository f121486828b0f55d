"""From cells of any shape to simplices that remember them, and the refinement of such cells."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from absqopt import InputError

from .cell_shapes import FACES, are_among, by_shape, children_of
from .geometry import determinants, format_point
from .labels import Labelling
from .simplices import Simplices
from .size import require_room_for_mesh
from .tolerances import CONGRUENT, FLAT
from .uncut import UncutCells, divided


def cut(points: np.ndarray, cells: np.ndarray, dim: int) -> Simplices:
    """Cells that are no simplices are cut at the means of their own and their faces' vertices."""
    if cells.shape[1] == dim + 1:
        return Simplices(points, cells)
    division = UncutCells(points, cells, dim).cut
    return Simplices(division.means @ points, division.cells, cells)


def cut_labels(mesh: Simplices, labelling: Labelling) -> Labelling:
    """The labels of the simplices, from those of the uncut cells."""
    if not mesh.is_cut:
        return labelling
    boundary = mesh.faces[mesh.is_boundary_face]
    wholes = mesh.uncut.whole_faces(boundary)
    labelling = labelling.with_faces(lambda rows: boundary[are_among(wholes, rows)])
    return labelling.with_cells(lambda cells: np.flatnonzero(np.isin(mesh.uncut.parents, cells)))


def split_faces(mesh: Simplices, masks: np.ndarray) -> np.ndarray:
    """The boundary faces on which one of the `masks` differs from elsewhere on the uncut face."""
    return (masks != masks[:, mesh.uncut.places(mesh.faces)]).any(axis=0) & mesh.is_boundary_face


def require_star_shaped(mesh: Simplices, name: Callable[[int], str]) -> None:
    """The simplices of a cell must have one orientation. `name` describes an uncut cell."""
    corners, parents = mesh.points[mesh.cells], mesh.uncut.parents
    volumes = determinants(corners[:, 1:] - corners[:, :1])
    totals = np.bincount(parents, volumes)[parents]
    is_refused = np.bincount(parents, volumes * np.sign(totals) <= FLAT * abs(totals)) > 0
    is_refused &= np.bincount(parents) > 1
    for indices, rows in by_shape(mesh.uncut.cells) if mesh.dim == 3 else ():
        for face in FACES[rows.shape[1]]:
            is_refused[indices] |= len(face) == 4 and _is_twisted(mesh.points[rows[:, face]])
    if is_refused.any():
        cell = int(is_refused.argmax())
        vertices = mesh.points[mesh.uncut.cells[cell][mesh.uncut.cells[cell] >= 0]]
        raise InputError(
            f"{name(cell)} cannot be cut into simplices: it is twisted, collapsed, or so far from "
            "convex that it is not star-shaped from the mean of its vertices. In their order these "
            f"are {', '.join(map(format_point, vertices))}"
        )


def _is_twisted(corners: np.ndarray) -> np.ndarray:
    """Whether quadrilaterals in space fold by a right angle or more along both diagonals."""
    sides = np.roll(corners, -1, axis=1) - corners
    normals = np.cross(np.roll(sides, 1, axis=1), sides)
    sizes = np.linalg.norm(normals, axis=2)
    products = (normals[:, :2] * normals[:, 2:]).sum(axis=2)
    return (products <= CONGRUENT * sizes[:, :2] * sizes[:, 2:]).all(axis=1)


class CellRefinement:
    """The uncut cells of `coarse`, with every edge halved `times` times, and cut again as `fine`.

    Unless the cells are parallelograms, the fine simplices do not lie in coarse ones. So `parents`
    gives each just some simplex of its coarse cell, and `boundary_parents` does so for the faces.
    """

    def __init__(self, coarse: Simplices, times: int) -> None:
        dim, points, cells = coarse.dim, coarse.uncut.points, coarse.uncut.cells
        count = len(coarse.cells) * 2 ** (dim * min(times, 1000))
        require_room_for_mesh(count, dim, f"refining {len(cells)} cells {times} times")
        ancestors, means = np.arange(len(cells)), sparse.eye_array(len(points))
        for _ in range(times):
            cells, parents, step = divided(cells, dim, children_of)
            ancestors, means, points = ancestors[parents], step @ means, step @ points
        self.fine = fine = cut(points, cells, dim)
        require_star_shaped(fine, lambda cell: f"a child of cell {ancestors[cell]}")
        self._coarse = coarse
        self.parents = np.searchsorted(coarse.uncut.parents, ancestors[fine.uncut.parents])
        # A fine face is made of the vertices of its parent, and shares fewer with any other face.
        shared = (_on_boundary(fine) @ means).sign() @ _on_boundary(coarse).sign().T
        self.boundary_parents = np.full(len(fine.faces), -1)
        self.boundary_parents[fine.is_boundary_face] = np.flatnonzero(coarse.is_boundary_face)[
            shared.argmax(axis=1)
        ]

    def labels(self, labelling: Labelling) -> Labelling:
        coarse, fine = self._coarse, self.fine
        boundary = fine.faces[fine.is_boundary_face]
        parents = coarse.faces[self.boundary_parents[fine.is_boundary_face]]
        labelling = labelling.with_faces(lambda rows: boundary[are_among(parents, rows)])
        return labelling.with_cells(lambda cells: np.flatnonzero(np.isin(self.parents, cells)))


def refinement_between(coarse: Simplices, fine: Simplices) -> CellRefinement | None:
    """The refinement of the uncut cells of `coarse` that gives `fine`, if there is one."""
    times = round(np.log2(len(fine.uncut.cells) / len(coarse.uncut.cells)) / coarse.dim)
    if times < 1:
        return None
    refinement = CellRefinement(coarse, times)
    ours = refinement.fine
    is_same = np.array_equal(ours.cells, fine.cells) and np.array_equal(ours.points, fine.points)
    return refinement if is_same else None


def _on_boundary(mesh: Simplices) -> sparse.csr_array:
    """[F, z] is the weight of the uncut vertex z in the corners of the boundary face F."""
    return sum(mesh.uncut.cut.means[corner] for corner in mesh.faces[mesh.is_boundary_face].T)
