"""Files for ParaView."""

import os

import numpy as np

from absqopt.toolkit import require_integer, require_memory

from ..meshes.cell_shapes import FACES, by_shape
from ..meshes.mesh import Mesh
from ..output import VTU, replacing, require_output
from ..solving.function import Function
from .patches import lattice, repeated, require_drawable, sampled
from .vtu_file import write_grid


def write_vtu(
    item: Function | Mesh, path: str | os.PathLike[str], *, subdivisions: int | None = None
) -> None:
    """Write a function or a mesh to a file for ParaView.

    - `item`: a `Function` or a `Mesh`.
    - `path`: a .vtu file.
    - `subdivisions`: for a function, the number of parts into which each edge is cut, by default
      the degree.

    For a function, each simplex has its own points, so jumps are kept. The point data are "u",
    "gradient" (for a field ∂_j u_i, row by row) and, for a Stokes flow, "pressure". The cell data
    "cell" is the index in `mesh.uncut.cells`. A mesh is written uncut, and the cell data "gamma"
    holds the shape coefficients.
    """
    mesh = require_drawable(item)
    require_output(path, VTU)
    if isinstance(item, Mesh):
        points, cells, point_data = mesh.uncut.points, mesh.uncut.cells, {}
        cell_data = {"gamma": np.zeros(len(cells))}
        np.maximum.at(cell_data["gamma"], mesh.uncut.parents, mesh.shape_coefficients)
    else:
        element = item.space.element
        parts = element.degree if subdivisions is None else subdivisions
        parts = require_integer("subdivisions", parts, 1)
        count = len(mesh.cells) * len(element.pieces) * min(parts, 10**9) ** mesh.dim
        require_memory(500 * count * len(item.components), f"a file of {count} cells")
        nodes, local = lattice(element.pieces, parts)
        points = (nodes @ mesh.points[mesh.sorted_cells]).reshape(-1, mesh.dim)
        cells = repeated(local, len(mesh.cells), len(nodes))
        values, gradients = (np.concatenate(sampled(item, nodes, order)) for order in (0, 1))
        values, gradients = values[..., 0], _in_space(gradients)
        if len(item.components) > 1:
            values, gradients = _in_space(values), _in_space(gradients.mT).mT
        point_data = {"u": values.squeeze(), "gradient": gradients.reshape(len(points), -1)}
        if (pressure := getattr(item, "pressure", None)) is not None:
            point_data["pressure"] = pressure.on_cells(nodes).ravel()
        cell_data = {"cell": np.repeat(mesh.uncut.parents, len(local))}
    with replacing(path) as scratch:
        cells = _oriented(points, cells)
        write_grid(scratch, _in_space(points), cells, mesh.dim, point_data, cell_data)


def _in_space(vectors: np.ndarray) -> np.ndarray:
    return np.pad(vectors, [(0, 0)] * (vectors.ndim - 1) + [(0, 3 - vectors.shape[-1])])


def _oriented(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """ParaView's normals and volumes take the order of the corners seriously."""
    cells, dim = cells.copy(), points.shape[1]
    for indices, rows in by_shape(cells):
        count, corners = rows.shape[1], points[rows]
        # The base must run anticlockwise, seen from the rest of the cell.
        base = count if dim == 2 else len(FACES[count][0])
        spokes = np.stack([corners[:, 0], corners[:, 1], corners.mean(axis=1)], axis=1)[:, :dim]
        is_flipped = np.linalg.det(spokes - corners[:, :base].mean(axis=1, keepdims=True)) < 0
        mirror = [*range(base - 1, -1, -1), *range(count - 1, base - 1, -1)]
        cells[indices[is_flipped], :count] = rows[is_flipped][:, mirror]
    return cells
