"""Checking the types, shapes and indices of arrays that are passed as a mesh."""

import contextlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from absqopt import InputError

from .cell_shapes import are_faces
from .geometry import resolution, unit_roundoff
from .labels import Groups, Labelling, as_label, grouped
from .listing import Listing
from .tolerances import LONGEST_LENGTH


def list_arrays(points: ArrayLike, cells: Any, regions: Any, boundary_parts: Any) -> Listing:
    points, cells = _table(points, "points", "(n, d)"), _table(_filled(cells), "cells", "(m, k)")
    _require_matching_shapes(points.shape, cells)
    if cells.dtype.kind == "f" and (cells != np.round(cells)).any():
        index = (cells != np.round(cells)).any(axis=1).argmax()
        raise InputError(f"cells must hold integers, but cell {index} is {cells[index].tolist()}")
    is_filling = np.logical_and.accumulate(cells[:, ::-1] == -1, axis=1)[:, ::-1]
    is_filling[:, : 3 if points.shape[1] <= 3 else None] = False
    outside = np.argwhere(((cells < 0) & ~is_filling) | (cells >= len(points)))
    if len(outside):
        one_based = cells[~is_filling].min() >= 1 and cells.max() == len(points)
        raise InputError(
            f"index out of range: cell {outside[0, 0]} refers to point {cells[*outside[0]]}, "
            f"but the points are 0 to {len(points) - 1}"
            + ("; the indices look 1-based, so subtract 1" if one_based else "")
        )
    cells = cells.astype(np.int64)[:, : (~is_filling).sum(axis=1).max()]
    dim = _dimension(points, cells)
    labelling = Labelling(
        {} if regions is None else _regions(regions, len(cells)),
        {} if boundary_parts is None else _boundary_parts(boundary_parts, cells, dim),
    )
    numbers = np.arange(len(points)), np.arange(len(cells))
    return Listing(points, cells, *numbers, labelling=labelling, dim=dim)


def chosen_cells(choice: ArrayLike, count: int, what: str) -> np.ndarray:
    """The indices of the cells that a mask or a list of indices chooses."""
    array = _array(choice, f"the {what}")
    if array.dtype == bool:
        if array.shape != (count,):
            raise InputError(f"the mask of {what} has shape {array.shape}, not ({count},)")
        return np.flatnonzero(array)
    if array.size and (array.dtype.kind not in "iu" or array.ndim > 1):
        raise InputError(f"the {what} must be a list of cell indices or a boolean mask")
    if array.size == 0:
        return np.empty(0, dtype=np.int64)
    outside = array[(array < 0) | (array >= count)]
    if outside.size:
        raise InputError(
            f"cell {outside[0]} is among the {what}, but the cells are 0 to {count - 1}"
        )
    if array.size == count > 2 and array.max() <= 1:
        raise InputError(f"the {what} look like a mask of 0 and 1; give it the type bool")
    return array.astype(np.int64).ravel()


def _regions(regions: Any, count: int) -> Groups:
    if not isinstance(regions, Mapping):
        numbers = _array(regions, "regions")
        if numbers.shape != (count,) or not _are_integers(numbers):
            raise InputError(
                f"regions must map labels to cells, or be an integer for each of the {count} cells"
            )
        return grouped(numbers.astype(np.int64))
    groups = {}
    for given, choice in regions.items():
        label = as_label(given)
        if label in groups:
            raise InputError(f"the region {label} is given twice")
        groups[label] = np.unique(chosen_cells(choice, count, f"cells of the region {label}"))
    return {label: cells for label, cells in groups.items() if len(cells)}


def _boundary_parts(parts: Any, cells: np.ndarray, dim: int) -> Groups:
    if not isinstance(parts, Mapping):
        raise InputError("boundary_parts must map labels to faces, given as rows of vertex indices")
    groups, widths = {}, (3, 4) if dim == 3 and cells.shape[1] > 4 else (dim,)
    for given, choice in parts.items():
        label = as_label(given)
        if label in groups:
            raise InputError(f"the boundary part {label} is given twice")
        faces = _array(_filled(choice), f"the boundary part {label}")
        if faces.size == 0:
            faces = faces.reshape(0, dim)
        elif faces.ndim != 2 or faces.shape[1] not in widths or not _are_integers(faces):
            raise InputError(
                f"the boundary part {label} must have a row of {' or '.join(map(str, widths))} "
                "vertex indices for each face"
            )
        groups[label] = faces = faces.astype(np.int64)
        for face in faces[~are_faces(faces, cells, dim)][:1]:
            raise InputError(f"{face.tolist()} in the boundary part {label} is no face of a cell")
    return {label: faces for label, faces in groups.items() if len(faces)}


def _array(values: Any, name: str) -> np.ndarray:
    try:
        return np.asarray(values)
    except ValueError:
        raise InputError(f"the rows of {name} differ in length") from None


def _are_integers(array: np.ndarray) -> bool:
    if array.dtype.kind != "f":
        return array.dtype.kind in "iu"
    return bool(((np.abs(array) < 2**53) & (array == np.round(array))).all())


def _table(values: ArrayLike, name: str, shape: str) -> np.ndarray:
    array = _array(values, name)
    if array.size == 0:
        raise InputError(f"the mesh is empty: it has no {name}")
    if array.dtype.kind not in "iuf":
        raise InputError(f"{name} must hold real numbers, not values of type {array.dtype}")
    if array.ndim != 2:
        raise InputError(f"{name} must have shape {shape}, not {array.shape}")
    return array


def _filled(rows: Any) -> Any:
    """Rows of three or more vertices, filled up with -1. Anything else is left as it is."""
    if isinstance(rows, list | tuple) or getattr(rows, "dtype", None) == np.dtype(object):
        with contextlib.suppress(TypeError, ValueError):
            lengths = set(map(len, rows))
            if min(lengths) >= 3:
                return [[*row, *[-1] * (max(lengths) - len(row))] for row in rows]
    return rows


def _require_matching_shapes(points: tuple[int, ...], cells: np.ndarray) -> None:
    (count, dim), (cell_count, width) = points, cells.shape
    if 2 <= count < dim:
        raise InputError(f"points has shape {points} and looks transposed: give a row per point")
    if dim < 2:
        raise InputError(f"points has shape {points}, but a mesh needs at least 2 dimensions")
    if 3 <= width <= dim + 1:
        return
    # The rows of a transposed array are too short for cells, or have some vertex twice.
    repeats = (np.diff(np.sort(cells[: 2**dim], axis=1)) == 0).any() and cells.min() >= 0
    if 3 <= cell_count <= 2**dim and (width < 3 or (repeats and width > cell_count)):
        raise InputError(f"cells has shape {cells.shape} and looks transposed: give a row per cell")
    if width < 3 or dim > 3:
        raise InputError(
            f"cells has shape {cells.shape}, but a simplex in {dim}D has {dim + 1} vertices; lines "
            "are not supported, and cells of other shapes only in 2D and 3D"
        )


def _dimension(points: np.ndarray, cells: np.ndarray) -> int:
    """Of the cells. Four points in space are a quadrilateral if the whole mesh is plane."""
    if points.shape[1] != 3 or cells.shape[1] == 3:
        return 2 if points.shape[1] == 2 else cells.shape[1] - 1
    used = points[np.bincount(cells[cells >= 0], minlength=len(points)) > 0].astype(float)
    if not (np.abs(used) <= LONGEST_LENGTH).all():
        return 3  # refused later, with its place
    used -= used[0] * (used == used[0]).all(axis=0)
    rounding = resolution(used, unit_roundoff(points)).max() * len(used) ** 0.5
    return 3 if np.linalg.matrix_rank(used - used[0], rounding) == 3 else 2
