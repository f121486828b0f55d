"""The XML format of DOLFIN, with the labels in it or in the files that dolfin-convert adds."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from absqopt import InputError

from ..labels import Groups, grouped
from ..listing import Listing
from .blocks import SIMPLICES, Block, list_blocks, opposite_faces, optional_labels, unsupported
from .files import load
from .stream import parse
from .xml_tree import child, count, parse_xml

DIMENSIONS = {"triangle": 2, "tetrahedron": 3}
OTHER_SHAPES = {"interval": "only lines", "quadrilateral": "quadrilaterals"}
OTHER_SHAPES |= {"hexahedron": "hexahedra"}
LABEL_FILES = ("_physical_region", "_facet_region")
# DOLFIN gives the largest unsigned integer to entities without a label.
UNMARKED = ("4294967295", "18446744073709551615")


def read(path: Path) -> Listing:
    root = parse_xml(load(path), "dolfin")
    mesh = root.find("mesh")
    if mesh is None:
        raise InputError("the DOLFIN file holds no <mesh>; name the file of the mesh itself")
    kind = mesh.get("celltype", "")
    if kind not in DIMENSIONS:
        raise unsupported(OTHER_SHAPES.get(kind, f"cells of type {kind[:40]!r}"))
    dim, width = DIMENSIONS[kind], count(mesh, "dim")
    if width not in (2, 3):
        raise InputError(f"the vertices have {width} coordinates, not 2 or 3")
    vertices = _entries(child(mesh, "vertices"), "vertex")
    points = _table(vertices, ["x", "y", "z"][:width], float)
    cells = _table(
        _entries(child(mesh, "cells"), kind), ["index", "v0", "v1", "v2", "v3"][: dim + 2]
    )
    cells = cells[np.argsort(cells[:, 0], kind="stable")]
    if not np.array_equal(cells[:, 0], np.arange(len(cells))):
        raise InputError(f"the indices of the cells are not 0 to {len(cells) - 1}, each once")
    cells = cells[:, 1:]

    notes: list[str] = []
    labels: dict[int, tuple[np.ndarray, Groups]] = {}
    with optional_labels("<domains>", notes):
        labels |= _labels(mesh.findall("domains/mesh_value_collection"), cells)
    for other in _label_files(path):
        with optional_labels(other.name, notes):
            tree = parse_xml(load(other), "dolfin")
            labels = (
                _labels([item for item in tree.iter() if "size" in item.attrib], cells) | labels
            )
    blocks = [Block(SIMPLICES[dim], cells, np.arange(len(cells)), labels.get(dim, (cells, {}))[1])]
    if dim - 1 in labels:
        faces, parts = labels[dim - 1]
        blocks.append(Block(SIMPLICES[dim - 1], faces, np.arange(len(faces)), parts))
    return list_blocks(points, _table(vertices, ["index"])[:, 0], blocks, ("vertex", "cell"), notes)


def _label_files(path: Path) -> list[Path]:
    stem = re.sub(r"(?i)(\.xml)?(\.gz)?$", "", path.name)
    names = [stem + middle + end for middle in LABEL_FILES for end in (".xml", ".xml.gz")]
    return [path.with_name(name) for name in names if path.with_name(name).is_file()]


def _entries(parent: Element, tag: str) -> list[Element]:
    entries, size = parent.findall(tag), count(parent, "size")
    if len(entries) != size:
        raise InputError(f"<{parent.tag}> announces {size} entries but holds {len(entries)}")
    return entries


def _table(entries: list[Element], attributes: list[str], kind: type = int) -> np.ndarray:
    words = [entry.get(name, "").encode() for entry in entries for name in attributes]
    what = f"the attributes {', '.join(attributes)}"
    return parse(words, kind, what).reshape(-1, len(attributes))


def _labels(collections: list[Element], cells: np.ndarray) -> dict[int, tuple[np.ndarray, Groups]]:
    """By dimension: the cells or the labelled faces, and the rows that each label has."""
    found, dim = {}, cells.shape[1] - 1
    for collection in collections:
        size = count(collection, "dim")
        if size not in (dim, dim - 1):
            continue
        is_by_cell = collection.tag == "mesh_value_collection"
        if size < dim and not is_by_cell:
            raise InputError(
                "it relies on DOLFIN's numbering of faces; load it in DOLFIN and save it again"
            )
        entries = _entries(collection, "value" if is_by_cell else "entity")
        entries = [entry for entry in entries if entry.get("value") not in UNMARKED]
        cell, numbers = _table(entries, ["cell_index" if is_by_cell else "index", "value"]).T
        if ((cell < 0) | (cell >= len(cells))).any():
            raise InputError(f"a label is given to a cell beyond 0 to {len(cells) - 1}")
        if size == dim:
            found[size] = cells, {label: cell[rows] for label, rows in grouped(numbers).items()}
        else:
            # DOLFIN sorts the vertices of a cell before it numbers the faces.
            local = _table(entries, ["local_entity"])[:, 0]
            found[size] = opposite_faces(np.sort(cells[cell], axis=1), local), grouped(numbers)
    return found
