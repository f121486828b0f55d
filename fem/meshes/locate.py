"""Finding the cells that contain given points."""

import numpy as np
from numpy.typing import ArrayLike

from absqopt import InputError

from .geometry import format_point, resolution
from .mesh import Mesh
from .search import simplices_near_boxes
from .tolerances import INSIDE


def locate(mesh: Mesh, points: ArrayLike) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Every pair of a point and a closed cell that contains it, sorted by point, then by cell.

    Returns the index of the point, the cell, and the point's barycentric coordinates in the order
    of `mesh.sorted_cells`. These may be below zero by `INSIDE` and the rounding of the point.
    """
    points = _point_array(points, mesh.dim)
    corners = mesh.points[mesh.sorted_cells]
    rounding = resolution(mesh.points)[mesh.cells].max(axis=1)
    reach = mesh.dim * INSIDE * mesh.diameters + rounding
    found = [(np.empty(0, np.int64), np.empty(0, np.int64), np.empty((0, mesh.dim + 1)))]
    for cell, point in simplices_near_boxes(corners, reach, points, points) if len(points) else ():
        gradients = mesh.barycentric_gradients[cell]
        barycentric = np.einsum("kix,kx->ki", gradients, points[point] - corners[cell, 0])
        barycentric[:, 0] += 1
        slack = INSIDE + rounding[cell, None] * np.linalg.norm(gradients, axis=2)
        inside = (barycentric >= -slack).all(axis=1)
        found.append((point[inside], cell[inside], barycentric[inside]))
    point, cell, barycentric = map(np.concatenate, zip(*found, strict=True))
    outside = np.flatnonzero(np.bincount(point, minlength=len(points)) == 0)
    if len(outside):
        raise InputError(f"the point {format_point(points[outside[0]])} lies outside the domain")
    order = np.lexsort((cell, point))
    return point[order], cell[order], barycentric[order]


def _point_array(points: ArrayLike, dim: int) -> np.ndarray:
    try:
        array = np.atleast_2d(np.asarray(points).astype(float, casting="same_kind"))
    except (TypeError, ValueError):
        raise InputError(
            f"the points must be an array of real numbers of shape (n, {dim})"
        ) from None
    if array.size == 0:
        return array.reshape(0, dim)
    if array.ndim != 2 or array.shape[1] != dim:
        raise InputError(
            f"a point of this mesh has {dim} coordinates, but the points have shape {array.shape}"
        )
    is_finite = np.isfinite(array).all(axis=1)
    if not is_finite.all():
        raise InputError(f"the point {format_point(array[~is_finite][0])} is not finite")
    return array
