"""From cells of any shape to simplices that remember them."""

from collections.abc import Callable

import numpy as np

from absqopt import InputError

from .cell_shapes import FACES, by_shape
from .geometry import determinants, format_point
from .simplices import Simplices
from .tolerances import CONGRUENT, FLAT
from .uncut import UncutCells


def cut(points: np.ndarray, cells: np.ndarray, dim: int) -> Simplices:
    """Cells that are no simplices are cut at the means of their own and their faces' vertices."""
    if cells.shape[1] == dim + 1:
        return Simplices(points, cells)
    division = UncutCells(points, cells, dim).cut
    return Simplices(division.means @ points, division.cells, cells)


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
