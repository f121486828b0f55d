"""Writing cells and their data in VTK's XML format."""

import base64
import os
import zlib
from collections.abc import Mapping
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import numpy as np

# VTK's cell types, by the dimension and the number of corners. Any other is a polygon.
CELL_TYPES = {2: {3: 5, 4: 9}, 3: {4: 10, 5: 14, 6: 13, 8: 12}}
POLYGON = 7
TYPE_NAMES = {"f": "Float", "i": "Int", "u": "UInt"}
BLOCK_SIZE = 2**20


def write_grid(
    path: str | os.PathLike[str],
    points: np.ndarray,
    cells: np.ndarray,
    dim: int,
    point_data: Mapping[str, np.ndarray],
    cell_data: Mapping[str, np.ndarray],
) -> None:
    """`points` have three coordinates. An array of data has an entry or a row for each item."""
    root = Element("VTKFile", type="UnstructuredGrid", version="1.0", byte_order="LittleEndian")
    root.attrib |= {"header_type": "UInt64", "compressor": "vtkZLibDataCompressor"}
    piece = SubElement(SubElement(root, "UnstructuredGrid"), "Piece")
    piece.attrib = {"NumberOfPoints": str(len(points)), "NumberOfCells": str(len(cells))}
    sizes = (cells >= 0).sum(axis=1)
    types = np.array([CELL_TYPES[dim].get(n, POLYGON) for n in range(sizes.max() + 1)], np.uint8)
    topology = {"connectivity": cells[cells >= 0], "offsets": sizes.cumsum(), "types": types[sizes]}
    sections = {"Points": {"Points": points}, "Cells": topology}
    for tag, arrays in (sections | {"PointData": point_data, "CellData": cell_data}).items():
        SubElement(piece, tag).extend([_data_array(name, arrays[name]) for name in arrays])
    indent(root)
    ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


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
