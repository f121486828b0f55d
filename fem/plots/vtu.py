"""Files for ParaView."""

import os

import numpy as np

from absqopt.toolkit import require_integer, require_memory

from ..meshes.mesh import Mesh
from ..output import VTU, replacing, require_output
from ..solving.function import Function
from .patches import lattice, repeated, require_drawable
from .vtu_file import write_grid


def write_vtu(
    item: Function | Mesh, path: str | os.PathLike[str], *, subdivisions: int | None = None
) -> None:
    """Write a function or a mesh to a file for ParaView.

    - `item`: a `Function` or a `Mesh`.
    - `path`: a .vtu file.
    - `subdivisions`: for a function, the number of parts into which each edge is cut, by default
      the degree.

    For a function, each cell has its own points, so jumps are kept. The point data are "u" and
    "gradient", and the cell data "cell" is the index in `mesh.cells`. For a mesh, the cell data
    "gamma" holds the shape coefficients.
    """
    mesh = require_drawable(item)
    require_output(path, VTU)
    if isinstance(item, Mesh):
        points, cells, point_data = mesh.points, mesh.cells, {}
        cell_data = {"gamma": mesh.shape_coefficients}
    else:
        element = item.space.element
        parts = element.degree if subdivisions is None else subdivisions
        parts = require_integer("subdivisions", parts, 1)
        count = len(mesh.cells) * len(element.pieces) * min(parts, 10**9) ** mesh.dim
        require_memory(500 * count, f"a file of {count} cells")
        nodes, local = lattice(element.pieces, parts)
        points = (nodes @ mesh.points[mesh.sorted_cells]).reshape(-1, mesh.dim)
        cells = repeated(local, len(mesh.cells), len(nodes))
        point_data = {
            "u": item.on_cells(nodes).ravel(),
            "gradient": _in_space(item.on_cells(nodes, 1).reshape(-1, mesh.dim)),
        }
        cell_data = {"cell": np.repeat(np.arange(len(mesh.cells)), len(local))}
    with replacing(path) as scratch:
        write_grid(scratch, _in_space(points), _oriented(points, cells), point_data, cell_data)


def _in_space(vectors: np.ndarray) -> np.ndarray:
    return np.pad(vectors, ((0, 0), (0, 3 - vectors.shape[1])))


def _oriented(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """ParaView's normals and volumes take the order of the corners seriously."""
    flipped = np.linalg.det(points[cells[:, 1:]] - points[cells[:, :1]]) < 0
    return np.where(flipped[:, None], cells[:, [1, 0, *range(2, cells.shape[1])]], cells)
