"""Checking the types, shapes and indices of arrays that are passed as a mesh."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from absqopt import InputError

from .labels import Groups, Labelling, as_label, grouped
from .listing import Listing
from .topology import are_faces


def list_arrays(points: ArrayLike, cells: ArrayLike, regions: Any, boundary_parts: Any) -> Listing:
    points, cells = _table(points, "points", "(n, d)"), _table(cells, "cells", "(m, d + 1)")
    _require_matching_shapes(points.shape, cells.shape)
    if cells.dtype.kind == "f" and (cells != np.round(cells)).any():
        index = (cells != np.round(cells)).any(axis=1).argmax()
        raise InputError(f"cells must hold integers, but cell {index} is {cells[index].tolist()}")
    outside = np.argwhere((cells < 0) | (cells >= len(points)))
    if len(outside):
        one_based = cells.min() >= 1 and cells.max() == len(points)
        raise InputError(
            f"index out of range: cell {outside[0, 0]} refers to point {cells[*outside[0]]}, "
            f"but the points are 0 to {len(points) - 1}"
            + ("; the indices look 1-based, so subtract 1" if one_based else "")
        )
    cells = cells.astype(np.int64)
    labelling = Labelling(
        {} if regions is None else _regions(regions, len(cells)),
        {} if boundary_parts is None else _boundary_parts(boundary_parts, cells),
    )
    numbers = np.arange(len(points)), np.arange(len(cells))
    return Listing(points, cells, *numbers, labelling=labelling)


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


def _boundary_parts(parts: Any, cells: np.ndarray) -> Groups:
    if not isinstance(parts, Mapping):
        raise InputError("boundary_parts must map labels to faces, given as rows of vertex indices")
    groups, width = {}, cells.shape[1] - 1
    for given, choice in parts.items():
        label = as_label(given)
        if label in groups:
            raise InputError(f"the boundary part {label} is given twice")
        faces = _array(choice, f"the boundary part {label}")
        if faces.size and (faces.shape[1:] != (width,) or not _are_integers(faces)):
            raise InputError(
                f"the boundary part {label} must have a row of {width} vertex indices for each face"
            )
        groups[label] = faces = faces.reshape(-1, width).astype(np.int64)
        for face in faces[~are_faces(faces, cells)][:1]:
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
