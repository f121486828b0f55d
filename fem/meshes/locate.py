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
    found = [(np.empty(0, np.int64), np.empty(0, np.int64))]
    for cell, point in simplices_near_boxes(corners, reach, points, points) if len(points) else ():
        slopes = np.linalg.norm(mesh.barycentric_gradients[cell], axis=2)
        slack = INSIDE + rounding[cell, None] * slopes
        inside = (barycentric_in(mesh, cell, points[point])[0] >= -slack).all(axis=1)
        found.append((point[inside], cell[inside]))
    point, cell = map(np.concatenate, zip(*found, strict=True))
    outside = np.flatnonzero(np.bincount(point, minlength=len(points)) == 0)
    if len(outside):
        raise InputError(f"the point {format_point(points[outside[0]])} lies outside the domain")
    # The margin of a large cell may cover whole small ones, so the smallest cell sets the margin.
    barycentric, blur = barycentric_in(mesh, cell, points[point])
    slopes = np.linalg.norm(mesh.barycentric_gradients[cell], axis=2)
    gaps = (-barycentric / slopes).max(axis=1).clip(0)
    allowed = np.full(len(points), np.inf)
    np.minimum.at(allowed, point, gaps + INSIDE / slopes.max(axis=1))
    kept = np.flatnonzero(gaps <= allowed[point] + blur)
    order = kept[np.lexsort((cell[kept], point[kept]))]
    return point[order], cell[order], barycentric[order]


def deepest(mesh: Mesh, points: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """For each point the cell that holds it best, and its barycentric coordinates there."""
    point, cells, barycentric = locate(mesh, points)
    order = np.lexsort((-barycentric.min(axis=1), point))
    best = order[np.unique(point[order], return_index=True)[1]]
    return cells[best], barycentric[best]


def barycentric_in(
    mesh: Mesh, cells: np.ndarray, points: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The coordinates of point k in cell k, and the length within which rounding blurs them.

    They are taken from the nearest vertex, so they keep their digits however close it is.
    """
    offsets = points[:, None] - mesh.points[mesh.sorted_cells[cells]]
    nearest = np.arange(len(cells)), np.abs(offsets).max(axis=-1).argmin(axis=1)
    barycentric = np.einsum("kix,kx->ki", mesh.barycentric_gradients[cells], offsets[nearest])
    barycentric[nearest] += 1
    return barycentric, np.maximum(resolution(points), resolution(offsets[nearest]))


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
