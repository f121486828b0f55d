"""Checking the types, shapes and indices of arrays that are passed as a mesh."""

import numpy as np
from numpy.typing import ArrayLike

from absqopt import InputError

from .listing import Listing


def list_arrays(points: ArrayLike, cells: ArrayLike) -> Listing:
    points, cells = _table(points, "points", "(n, d)"), _table(cells, "cells", "(m, d + 1)")
    _require_matching_shapes(points.shape, cells.shape)
    fractional = np.flatnonzero((cells != np.round(cells)).any(axis=1))
    if len(fractional):
        index = fractional[0]
        raise InputError(f"cells must hold integers, but cell {index} is {cells[index].tolist()}")
    outside = np.argwhere((cells < 0) | (cells >= len(points)))
    if len(outside):
        one_based = cells.min() >= 1 and cells.max() == len(points)
        raise InputError(
            f"index out of range: cell {outside[0, 0]} refers to point {cells[*outside[0]]}, "
            f"but the points are 0 to {len(points) - 1}"
            + ("; the indices look 1-based, so subtract 1" if one_based else "")
        )
    return Listing(points, cells.astype(np.int64), np.arange(len(points)), np.arange(len(cells)))


def _table(values: ArrayLike, name: str, shape: str) -> np.ndarray:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} must have shape {shape}, but its rows differ in length") from None
    if array.size == 0:
        raise InputError(f"the mesh is empty: it has no {name}")
    if array.dtype.kind not in "iuf":
        raise InputError(f"{name} must hold real numbers, not values of type {array.dtype}")
    if array.ndim != 2:
        raise InputError(f"{name} must have shape {shape}, not {array.shape}")
    return array


def _require_matching_shapes(points: tuple[int, ...], cells: tuple[int, ...]) -> None:
    count, dim = points
    if 2 <= count < dim:
        raise InputError(f"points has shape {points} and looks transposed: give a row per point")
    if dim < 2:
        raise InputError(f"points has shape {points}, but a mesh needs at least 2 dimensions")
    if 3 <= cells[1] <= dim + 1:
        return
    if 3 <= cells[0] <= dim + 1:
        raise InputError(
            f"cells has shape {cells} and looks transposed: give a row per cell, with the "
            f"{dim + 1} vertices of a simplex (quadrilaterals and hexahedra are not supported)"
        )
    raise InputError(
        f"cells has shape {cells}, but a simplex in {dim}D has {dim + 1} vertices; "
        "lines, quadrilaterals, hexahedra and second-order cells are not supported"
    )
