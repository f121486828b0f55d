"""The XML format of DOLFIN, with the labels in it or in the files that dolfin-convert adds."""

import functools
import re
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from absqopt import InputError

from ..labels import grouped
from ..listing import Listing
from .blocks import FROM_TENSOR_ORDER, SHAPES, Block, opposite_faces, optional_labels, unsupported
from .cell_data import CellData
from .files import load
from .selection import list_blocks
from .stream import parse, require_count
from .xml_tree import child, count, parse_xml

CELL_TYPES = {"triangle": "triangles", "quadrilateral": "quadrilaterals"}
CELL_TYPES |= {"tetrahedron": "tetrahedra", "hexahedron": "hexahedra"}
LABEL_FILES = ("physical_region", "facet_region")
# DOLFIN gives the largest unsigned integer to entities without a label.
UNMARKED = ("4294967295", "18446744073709551615")


def read(path: Path, cell_data: CellData) -> Listing:
    root = parse_xml(load(path), "dolfin")
    mesh = root.find("mesh")
    if mesh is None:
        raise InputError("the DOLFIN file holds no <mesh>; name the file of the mesh itself")
    kind = mesh.get("celltype", "")
    if kind not in CELL_TYPES:
        raise unsupported(f"cells of type {kind[:40]!r}")
    shape, width = CELL_TYPES[kind], count(mesh, "dim")
    dim, corner_count = SHAPES[shape]
    if width not in (2, 3):
        raise InputError(f"the vertices have {width} coordinates, not 2 or 3")
    vertices = _entries(child(mesh, "vertices"), "vertex")
    points = _table(vertices, ["x", "y", "z"][:width], float)
    corners = FROM_TENSOR_ORDER[:corner_count] if corner_count != dim + 1 else range(dim + 1)
    cells = _by_index(_entries(child(mesh, "cells"), kind), [f"v{i}" for i in corners])

    notes: list[str] = []
    blocks, arrays = [Block(shape, cells, np.arange(len(cells)))], {}
    with optional_labels("<domains>", notes):
        _add_labels(blocks, mesh.findall("domains/mesh_value_collection"))
    for name, other in _files_beside(path).items():
        if name in LABEL_FILES:
            with optional_labels(other.name, notes):
                _add_labels(blocks, _collections(other))
        else:
            arrays[name] = functools.partial(_cell_function, other, len(cells), dim)
    blocks[:1] = cell_data.labelled(blocks[:1], arrays, notes, guess=False)
    return list_blocks(points, _table(vertices, ["index"])[:, 0], blocks, ("vertex", "cell"), notes)


def _files_beside(path: Path) -> dict[str, Path]:
    """The files STEM_NAME.xml by their NAME. dolfin-convert and meshio put cell data there."""
    stem = re.sub(r"(?i)(\.xml)?(\.gz)?$", "", path.name)
    form = re.compile(re.escape(stem) + r"_(.+)\.xml(\.gz)?")
    files = sorted(filter(Path.is_file, path.parent.glob("*_*.xml*")), reverse=True)
    return {found[1]: file for file in files if (found := form.fullmatch(file.name))}


def _collections(path: Path) -> list[Element]:
    return [item for item in parse_xml(load(path), "dolfin").iter() if "size" in item.attrib]


def _cell_function(path: Path, size: int, dim: int) -> np.ndarray:
    for item in _collections(path):
        if item.tag == "mesh_function" and (count(item, "dim"), count(item, "size")) == (dim, size):
            return _by_index(_entries(item, "entity"), ["value"], float)[:, 0]
    raise InputError(f"{path.name} has no value for each cell")


def _by_index(entries: list[Element], attributes: list[str], kind: type = int) -> np.ndarray:
    indices = _table(entries, ["index"])[:, 0]
    if not np.array_equal(np.sort(indices), np.arange(len(entries))):
        raise InputError(f"the indices of the cells are not 0 to {len(entries) - 1}, each once")
    return _table(entries, attributes, kind)[np.argsort(indices)]


def _entries(parent: Element, tag: str) -> list[Element]:
    entries = parent.findall(tag)
    require_count(f"<{parent.tag}>", count(parent, "size"), len(entries))
    return entries


def _table(entries: list[Element], attributes: list[str], kind: type = int) -> np.ndarray:
    words = [entry.get(name, "").encode() for entry in entries for name in attributes]
    what = f"the attributes {', '.join(attributes)}"
    return parse(words, kind, what).reshape(-1, len(attributes))


def _add_labels(blocks: list[Block], collections: list[Element]) -> None:
    """`blocks` are the cells, and then the labelled faces. The first labels of each kind count."""
    cells, dim = blocks[0].nodes, blocks[0].dim
    for collection in sorted(collections, key=lambda item: -count(item, "dim")):
        size = count(collection, "dim")
        if size not in (dim, dim - 1):
            continue
        is_by_cell = collection.tag == "mesh_value_collection"
        if size < dim and not is_by_cell:
            raise InputError(
                "it relies on DOLFIN's numbering of faces; load it in DOLFIN and save it again"
            )
        if size < dim and cells.shape[1] > dim + 1:
            raise InputError("the versions of DOLFIN number the faces of such cells differently")
        entries = _entries(collection, "value" if is_by_cell else "entity")
        entries = [entry for entry in entries if entry.get("value") not in UNMARKED]
        cell, numbers = _table(entries, ["cell_index" if is_by_cell else "index", "value"]).T
        if ((cell < 0) | (cell >= len(cells))).any():
            raise InputError(f"a label is given to a cell beyond 0 to {len(cells) - 1}")
        if size == dim and not blocks[0].groups:
            blocks[0].groups.update({label: cell[own] for label, own in grouped(numbers).items()})
        elif size < dim and len(blocks) == 1:
            # DOLFIN sorts the vertices of a cell before it numbers the faces.
            local = _table(entries, ["local_entity"])[:, 0]
            blocks.append(opposite_faces(np.sort(cells, axis=1), cell, local, numbers))
