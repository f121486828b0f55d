"""MFEM's format for conforming meshes, versions 1.0 to 1.3."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from absqopt import InputError

from ..cell_shapes import FACES
from ..labels import Label, grouped
from ..listing import Listing
from .allowance import require_room_for_numbers
from .blocks import SHAPES, Block, straightened, unsupported
from .files import decoded, load
from .selection import list_blocks
from .stream import Stream, ends_early, last_line_notes, runs, shown, without_comment_lines

# By the code of a geometry.
GEOMETRIES = (
    "points", "lines", "triangles", "quadrilaterals",
    "tetrahedra", "hexahedra", "prisms", "pyramids",
)  # fmt: skip
NAMED_DEGREES = {b"Linear": 1, b"Quadratic": 2, b"Cubic": 3}
NODES_HEADER = re.compile(
    rb"\s*FiniteElementSpace\s+FiniteElementCollection:\s*(\S+)"
    rb"\s+VDim:\s*([23])\s+Ordering:\s*([01])\s"
)
ENDS = (b"", b"mfem_mesh_end", b"mfem_serial_mesh_end")


def read(path: Path) -> Listing:
    stream = Stream(without_comment_lines(load(path)).lstrip())
    version = re.fullmatch(rb"MFEM mesh v1\.([0-3])", first_line := stream.line())
    if version is None:
        raise InputError(
            f"the format {shown(first_line)} is not supported; save a conforming mesh "
            "with MFEM's Mesh::Print, or as VTU with Mesh::PrintVTU"
        )
    points = None
    notes: list[str] = []
    blocks: dict[str, list[Block]] = {"elements": [], "boundary": []}
    while (keyword := stream.word()) not in ENDS:
        what = keyword[:40].decode("latin-1")
        if keyword == b"dimension":
            stream.count(what)
        elif what in blocks:
            blocks[what] = _elements(stream, what)
        elif keyword in (b"attribute_sets", b"bdr_attribute_sets"):
            section = "boundary" if what.startswith("bdr") else "elements"
            sets = _attribute_sets(stream, what)
            blocks[section] = [_with_sets(block, sets) for block in blocks[section]]
        elif keyword == b"vertices":
            points = _vertices(stream, blocks["elements"], notes)
        elif keyword == b"vertex_parents":
            raise InputError("the mesh has hanging nodes, which MFEM lists as vertex_parents")
        else:
            raise InputError(f"expected a section of an MFEM file, not {shown(keyword)}")
    if points is None or (not keyword and version[1] >= b"2"):
        raise InputError("the file ends early: it needs vertices, and from v1.2 on mfem_mesh_end")
    if keyword == b"mfem_serial_mesh_end":
        notes.append("the file holds the part of a parallel mesh that one process had")
    notes += [] if keyword else last_line_notes(stream.data)
    elements = blocks["elements"] + blocks["boundary"]
    return list_blocks(points, np.arange(len(points)), elements, ("vertex", "element"), notes)


def _row_length(code: int) -> int:
    if not 0 <= code < len(GEOMETRIES):
        raise unsupported(f"elements of MFEM geometry {code}")
    return 2 + (SHAPES[GEOMETRIES[code]][1] or 0)


def _elements(stream: Stream, what: str) -> list[Block]:
    """A row is an attribute, the code of a geometry, and the vertices."""
    count, values = stream.count(what), stream.numbers_up_to_keyword(int, what)
    if stream.position == len(stream.data):
        raise ends_early(what)
    return [
        Block(GEOMETRIES[table[0, 1]], table[:, 2:], rows, grouped(table[:, 0]))
        for rows, table in runs(values, slice(1, 2), _row_length, what, count)
    ]


def _attribute_sets(stream: Stream, what: str) -> dict[str, list[int]]:
    sets = {}
    for _ in range(stream.count(what)):
        name = re.compile(rb'\s*"([^"]+)"').match(stream.data, stream.position)
        if name is None:
            raise InputError(f"expected a name in quotes in {what}")
        stream.position = name.end()
        sets[decoded(name[1])] = stream.numbers(stream.count(what), "i8", what).tolist()
    return sets


def _with_sets(block: Block, sets: dict[str, list[int]]) -> Block:
    groups = dict(block.groups)
    for name, numbers in sets.items():
        members = [rows for label, rows in block.groups.items() if label.number in numbers]
        if members:
            require_room_for_numbers(sum(map(len, members)), "a set of attributes")
            groups[Label(name, None)] = np.concatenate(members)
    return replace(block, groups=groups)


def _vertices(stream: Stream, elements: list[Block], notes: list[str]) -> np.ndarray:
    count = stream.count("vertices")
    if not stream.skips(b"nodes"):
        width = stream.count("vertices")
        if width not in (2, 3):
            raise InputError(f"the vertices have {width} coordinates, not 2 or 3")
        return stream.table(count, width, "f8", "vertices")

    # The coordinates are a finite element function, whose first values are those at the vertices.
    header = NODES_HEADER.match(stream.data, stream.position)
    if header is None:
        raise ends_early("the header of the nodes, or that header is not one of a plain space")
    stream.position = header.end()
    degree, width = _degree(header[1]), int(header[2])
    size = count + _further_nodes(elements, degree)
    values = stream.numbers(width * max(size, count), "f8", "the nodes")
    if degree > 1:
        notes.append(straightened("second-order" if degree == 2 else "higher-order", "cells"))
    return (values.reshape(width, -1).T if header[3] == b"0" else values.reshape(-1, width))[:count]


def _degree(collection: bytes) -> int:
    continuous = re.fullmatch(rb"H1(?:Pos|@[A-Za-z])?_[23]D_P([1-9][0-9]?)", collection)
    if continuous is None and collection not in NAMED_DEGREES:
        raise InputError(
            f"the nodes lie in the space {shown(collection)}, as those of a periodic mesh do; "
            "only continuous nodes are supported"
        )
    return int(continuous[1]) if continuous else NAMED_DEGREES[collection]


def _further_nodes(elements: list[Block], degree: int) -> int:
    """The number of Lagrange nodes that are not vertices."""
    if not elements:
        raise InputError("the nodes must follow the elements")
    n, triangle = degree - 1, math.comb(degree - 1, 2)
    inner = {"triangles": triangle, "quadrilaterals": n**2, "tetrahedra": math.comb(n, 3)}
    inner |= {"prisms": triangle * n, "pyramids": n**3, "hexahedra": n**3}
    # The edges and faces that cells share, by their number of vertices.
    shared: dict[int, list[np.ndarray]] = {2: [], 3: [], 4: []}
    for block in elements:
        width = block.nodes.shape[1]
        for face in FACES[width] if block.dim == 3 else [range(width)]:
            corners = block.nodes[:, list(face)]
            shared[2].append(np.stack([corners, np.roll(corners, 1, axis=1)], 2).reshape(-1, 2))
            if block.dim == 3:
                shared[len(face)].append(corners)
    return sum(len(block.nodes) * inner.get(block.shape, 0) for block in elements) + sum(
        each * len(np.unique(np.sort(np.vstack(rows), axis=1), axis=0))
        for rows, each in zip(shared.values(), (n, triangle, n**2), strict=True)
        if rows and each
    )
