"""VTK's XML format for unstructured grids: a .vtu file, or a .pvtu file that lists several."""

import functools
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from absqopt import InputError

from ..listing import Listing
from .blocks import integers
from .cell_data import CellData
from .files import beside, load
from .pieces import Piece, list_pieces
from .vtk_cells import vtk_blocks
from .vtu_arrays import NUMBER_TYPES, VtuDocument
from .xml_tree import child, count


def read(path: Path, cell_data: CellData) -> Listing:
    document = VtuDocument(load(path))
    notes: list[str] = []
    sources = document.root.findall("PUnstructuredGrid/Piece")
    pieces = [] if sources else _pieces(document, cell_data, notes)
    for name in dict.fromkeys(source.get("Source", "") for source in sources):
        piece_path = beside(path, name)
        try:
            pieces += _pieces(VtuDocument(load(piece_path)), cell_data, notes)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    return list_pieces(pieces, notes)


def _pieces(document: VtuDocument, cell_data: CellData, notes: list[str]) -> list[Piece]:
    if document.root.find("UnstructuredGrid") is None:
        raise InputError(
            f"the VTK file holds a {document.root.get('type', '')[:40]!r}, not an unstructured "
            "grid; name a .vtu file (in ParaView: Append Datasets, then Save Data)"
        )
    elements = document.root.findall("UnstructuredGrid/Piece")
    return [_piece(document, e, cell_data, notes) for e in elements if count(e, "NumberOfCells")]


def _piece(document: VtuDocument, piece: Element, cell_data: CellData, notes: list[str]) -> Piece:
    point_count, cell_count = count(piece, "NumberOfPoints"), count(piece, "NumberOfCells")
    item = child(piece, "Points/DataArray")
    width = count(item, "NumberOfComponents", 3)
    if width not in (2, 3):
        raise InputError(f"the points have {width} coordinates, not 2 or 3")
    points = document.array(item, point_count * width, "the points").reshape(-1, width)

    def cell_array(name: str, size: int) -> np.ndarray:
        item, what = child(piece, f"Cells/DataArray[@Name='{name}']"), f"the cells' {name}"
        return integers(document.array(item, size, what), what)

    offsets = np.append(0, cell_array("offsets", cell_count))
    nodes = cell_array("connectivity", max(int(offsets[-1]), 0))
    blocks = vtk_blocks(nodes, offsets, cell_array("types", cell_count))
    arrays = {
        item.get("Name", ""): functools.partial(document.array, item, cell_count, "the values")
        for item in piece.iterfind("CellData/DataArray")
        if item.get("type") in NUMBER_TYPES
        and item.get("NumberOfComponents", "").strip() in ("", "1")
    }
    return Piece(points, cell_data.labelled(blocks, arrays, notes))
