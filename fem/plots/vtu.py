"""Files for ParaView."""

import base64
import os
import zlib
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import numpy as np

from absqopt.toolkit import require_integer, require_memory

from ..meshes.cell_shapes import FACES, by_shape
from ..meshes.mesh import Mesh
from ..output import VTU, replacing, require_output
from ..solving.function import Function
from .patches import lattice, repeated, require_drawable, sampled

# VTK's cell types, by the dimension and the number of corners. Any other is a polygon.
CELL_TYPES = {2: {3: 5, 4: 9}, 3: {4: 10, 5: 14, 6: 13, 8: 12}}
POLYGON = 7
TYPE_NAMES = {"f": "Float", "i": "Int", "u": "UInt"}
BLOCK_SIZE = 2**20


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
    sections = {"Points": {"Points": _in_space(points)}, "Cells": _topology(points, cells)}
    root = Element("VTKFile", type="UnstructuredGrid", version="1.0", byte_order="LittleEndian")
    root.attrib |= {"header_type": "UInt64", "compressor": "vtkZLibDataCompressor"}
    piece = SubElement(SubElement(root, "UnstructuredGrid"), "Piece")
    piece.attrib = {"NumberOfPoints": str(len(points)), "NumberOfCells": str(len(cells))}
    for tag, arrays in (sections | {"PointData": point_data, "CellData": cell_data}).items():
        SubElement(piece, tag).extend([_data_array(name, arrays[name]) for name in arrays])
    indent(root)
    with replacing(path) as scratch:
        ElementTree(root).write(scratch, encoding="utf-8", xml_declaration=True)


def _in_space(vectors: np.ndarray) -> np.ndarray:
    return np.pad(vectors, [(0, 0)] * (vectors.ndim - 1) + [(0, 3 - vectors.shape[-1])])


def _topology(points: np.ndarray, cells: np.ndarray) -> dict[str, np.ndarray]:
    """ParaView's normals and volumes take the order of the corners seriously."""
    cells, dim, types = cells.copy(), points.shape[1], np.empty(len(cells), np.uint8)
    for indices, rows in by_shape(cells):
        count, corners = rows.shape[1], points[rows]
        # The base must run anticlockwise, seen from the rest of the cell.
        base = count if dim == 2 else len(FACES[count][0])
        spokes = np.stack([corners[:, 0], corners[:, 1], corners.mean(axis=1)], axis=1)[:, :dim]
        is_flipped = np.linalg.det(spokes - corners[:, :base].mean(axis=1, keepdims=True)) < 0
        mirror = [*range(base - 1, -1, -1), *range(count - 1, base - 1, -1)]
        cells[indices[is_flipped], :count] = rows[is_flipped][:, mirror]
        types[indices] = CELL_TYPES[dim].get(count, POLYGON)
    offsets = (cells >= 0).sum(axis=1).cumsum()
    return {"connectivity": cells[cells >= 0], "offsets": offsets, "types": types}


def _data_array(name: str, values: np.ndarray) -> Element:
    kind = f"{TYPE_NAMES[values.dtype.kind]}{8 * values.itemsize}"
    item = Element("DataArray", type=kind, Name=name, format="binary")
    if values.ndim == 2:
        item.set("NumberOfComponents", str(values.shape[1]))
    data = values.astype(values.dtype.newbyteorder("<")).tobytes()
    blocks = [zlib.compress(data[at : at + BLOCK_SIZE]) for at in range(0, len(data), BLOCK_SIZE)]
    last_size = (len(data) - 1) % BLOCK_SIZE + 1
    header = np.array([len(blocks), BLOCK_SIZE, last_size, *map(len, blocks)], dtype="<u8")
    item.text = (base64.b64encode(header.tobytes()) + base64.b64encode(b"".join(blocks))).decode()
    return item
