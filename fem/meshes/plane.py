"""Coordinates in the plane of a mesh whose points have more coordinates than it has dimensions."""

import numpy as np

from absqopt import InputError

from .geometry import format_point
from .listing import Listing
from .tolerances import AXIS_DECIMALS, BULGE, CONSTANT_COORDINATE, HARMLESS_SLOPE, LARGEST_SLOPE


def split_coordinates(listing: Listing, rounding: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The coordinates within the plane of the cells, and those across it."""
    points = listing.points.astype(float)
    dim = listing.cells.shape[1] - 1
    if points.shape[1] == dim:
        return points, points[:, dim:]
    extents = np.ptp(points, axis=0)
    axes = np.argsort(-extents, kind="stable")
    if extents[axes[dim]] <= CONSTANT_COORDINATE * extents.max() + rounding.max():
        return points[:, np.sort(axes[:dim])], points[:, axes[dim:]]
    centred = points - points.mean(axis=0)
    frame = np.linalg.svd(np.linalg.qr(centred, mode="r"))[2]
    bulge = np.linalg.norm(centred @ frame[dim:].T, axis=1)
    if bulge.max() > BULGE * extents.max() + rounding.max():
        raise _curved(f"{listing.point(int(bulge.argmax()))} is {bulge.max():.3g} off the best one")
    basis = _nearest_to_axes(frame[:dim])
    listing.notes.append(
        "the mesh lies in a tilted plane; its coordinates are now those along "
        + " and ".join(format_point(direction.round(12)) for direction in basis)
    )
    # The points are not centred first: tiny cells next to the origin would lose their digits.
    return points @ basis.T, points @ frame[dim:].T


def require_level_cells(
    listing: Listing, across: np.ndarray, heights: np.ndarray, rounding: np.ndarray
) -> None:
    """A small cell can stand steeply although all points are close to the plane."""
    if across.size == 0 or (across == across[0]).all():
        return
    rise = np.linalg.norm(np.ptp(across[listing.cells], axis=1), axis=1)
    slopes = (rise - rounding[listing.cells].max(axis=1)) / heights
    place = f"{listing.cell(int(slopes.argmax()))} has a slope of up to {slopes.max():.2g}"
    if slopes.max() > LARGEST_SLOPE:
        raise _curved(place)
    if slopes.max() > HARMLESS_SLOPE:
        listing.notes.append(f"the mesh is not quite planar and is projected: {place}")


def _nearest_to_axes(basis: np.ndarray) -> np.ndarray:
    """The orthonormal basis of the same plane that is closest to coordinate axes."""
    closeness = np.linalg.norm(basis, axis=0).round(AXIS_DECIMALS)
    axes = np.sort(np.argsort(-closeness, kind="stable")[: len(basis)])
    left, _, right = np.linalg.svd(basis[:, axes])
    return (left @ right).T @ basis


def _curved(place: str) -> InputError:
    return InputError(
        f"the cells lie in no plane: {place}. Curved surfaces are not supported; if this is the "
        "boundary of a solid, save its tetrahedra too"
    )
