"""A coefficient κ, from the forms in which users give it to one checked matrix for each cell."""

import contextlib
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from absqopt import InputError

from ..expressions.data import as_field
from ..meshes.geometry import format_point
from ..meshes.listing import MeshWarning
from ..meshes.mesh import Mesh
from ..tolerances import (
    COEFFICIENT_ASYMMETRY,
    COEFFICIENT_DEFINITENESS,
    COEFFICIENT_VARIATION,
    PROBE_REACH,
)

WHAT = "the coefficient"


def cell_coefficients(mesh: Mesh, given: Any) -> np.ndarray:
    """[K] is κ on the cell K: 1 × 1 if it is a number on every cell, and otherwise d × d."""
    return (
        np.ones((1, 1, 1)) if given is None else _definite(mesh, _cell_data(mesh, given, WHAT, 1))
    )


def cell_numbers(mesh: Mesh, given: Any, what: str) -> np.ndarray:
    """A finite number for each cell, given like κ. Regions must cover the mesh."""
    values = _cell_data(mesh, given, what, None)
    if values.shape[-1] > 1:
        raise InputError(f"{what} must be a number on each cell, not a matrix")
    refuse_cells(mesh, ~np.isfinite(values.ravel()), f"{what} is not finite", values)
    return values.ravel()


def refuse_cells(mesh: Mesh, is_wrong: np.ndarray, fault: str, values: np.ndarray) -> None:
    if is_wrong.any():
        cell = int(is_wrong.argmax())
        value = values[cell].squeeze().tolist()
        raise InputError(f"{fault}: it is {value} on {_cell_name(mesh, cell)}")


def _cell_data(mesh: Mesh, given: Any, what: str, default: float | None) -> np.ndarray:
    if not isinstance(given, Mapping):
        return _on_cells(mesh, given, np.arange(len(mesh.cells)), what)
    parts = []
    for label, data in given.items():
        cells = np.flatnonzero(mesh.region(label))
        parts.append((label, cells, _on_cells(mesh, data, cells, what)))
    identity = np.eye(max((part.shape[-1] for *_, part in parts), default=1))
    values = np.tile(identity * (default or 0), (len(mesh.cells), 1, 1))
    owners = np.full(len(mesh.cells), -1)
    for number, (label, cells, part) in enumerate(parts):
        part = part * identity if part.shape[-1] == 1 else part
        clashes = cells[(owners[cells] >= 0) & (values[cells] != part).any(axis=(1, 2))]
        if len(clashes):
            raise InputError(
                f"{_cell_name(mesh, clashes[0])} lies in the regions "
                f"{parts[owners[clashes[0]]][0]} and {label}, which have different coefficients"
            )
        values[cells], owners[cells] = part, number
    if default is None and owners.min() < 0:
        raise InputError(
            f"{what} is not given on {_cell_name(mesh, int(owners.argmin()))}, which lies in none "
            "of the regions named"
        )
    return values


def _on_cells(mesh: Mesh, data: Any, cells: np.ndarray, what: str) -> np.ndarray:
    (uncut, parents), d = np.unique(mesh.uncut.parents[cells], return_inverse=True), mesh.dim
    count = len(cells)
    values = _as_numbers(data)
    if values is None:
        values = _at_centres(mesh, data, cells, what)
    elif values.shape in ((), (d, d)):
        values = np.broadcast_to(values, (count, *values.shape))
    elif len(values) == len(uncut):
        values = values[parents]
    if values.shape not in ((count,), (count, d, d)):
        kinds = f"a number or a {d} × {d} matrix" if what == WHAT else "a number"
        raise InputError(
            f"{what} must be {kinds}, once or for each of the {len(uncut)} cells, but has the "
            f"shape {values.shape}"
        )
    return values[:, None, None] if values.ndim == 1 else values


def _as_numbers(data: Any) -> np.ndarray | None:
    with contextlib.suppress(ValueError):
        if (array := np.asarray(data)).dtype.kind in "biuf":
            return array.astype(float)
    return None


def _at_centres(mesh: Mesh, data: Any, cells: np.ndarray, what: str) -> np.ndarray:
    field, corners = as_field(data, what), mesh.points[mesh.cells[cells]]
    parents = mesh.uncut.parents[cells]
    centres = mesh.uncut.centres[parents] if mesh.is_cut else corners.mean(axis=1)
    values = field(centres)
    flat = values.reshape(len(cells), -1)
    varies = np.zeros(len(cells), dtype=bool)
    for corner in corners.transpose(1, 0, 2) if np.isfinite(flat).all() else ():
        probed = field(centres + PROBE_REACH * (corner - centres)).reshape(flat.shape)
        varies |= np.abs(probed - flat).max(axis=1) > COEFFICIENT_VARIATION * abs(flat).max(axis=1)
    if varies.any():
        warnings.warn(
            f"{what} varies within {len(set(parents[varies]))} of the cells, and was taken at "
            "their centres",
            MeshWarning,
            stacklevel=6,
        )
    return values


def _definite(mesh: Mesh, values: np.ndarray) -> np.ndarray:
    def refuse(is_wrong: np.ndarray, fault: str) -> None:
        refuse_cells(mesh, is_wrong, f"{WHAT} is not {fault}", values)

    refuse(~np.isfinite(values).all(axis=(1, 2)), "finite")
    if values.shape[-1] == 1:
        refuse(values.ravel() <= 0, "positive definite")
        return values
    transposed = values.transpose(0, 2, 1)
    skew, size = (np.abs(part).max(axis=(1, 2)) for part in (values - transposed, values))
    refuse(skew > COEFFICIENT_ASYMMETRY * size, "symmetric")
    spectrum = np.linalg.eigvalsh(values)
    refuse(spectrum[:, 0] <= COEFFICIENT_DEFINITENESS * size, "positive definite")
    return (values + transposed) / 2


def _cell_name(mesh: Mesh, cell: int) -> str:
    uncut = mesh.uncut.parents[cell]
    return f"cell {uncut} (centre {format_point(mesh.uncut.centres[uncut])})"
