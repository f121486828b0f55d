"""Netgen's .vol format."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from absqopt import InputError

from ..labels import grouped
from ..listing import Listing
from .blocks import Block, from_one, list_blocks, straightened, unsupported
from .files import decoded, load
from .stream import Lines, parse, shown

# Shapes by their number of nodes.
SURFACES = {3: "triangles", 6: "triangles", 4: "quadrilaterals", 8: "quadrilaterals"}
SOLIDS = {4: "tetrahedra", 10: "tetrahedra", 5: "pyramids", 13: "pyramids", 8: "hexahedra"}
SOLIDS |= {20: "hexahedra", 6: "prisms", 12: "prisms", 15: "prisms"}
TABLES = (b"surfaceelements", b"volumeelements", b"edgesegments", b"points")
NAMES = (b"materials", b"bcnames")


def read(path: Path) -> Listing:
    lines = Lines(load(path))
    if b"endmesh" not in lines.lines:
        raise InputError("the file ends early or is no Netgen file: it has no line `endmesh`")
    dim, points, notes = 3, np.empty((0, 3)), []
    elements: list[tuple[Block, np.ndarray]] = []
    names: dict[bytes, dict[int, str]] = {keyword: {} for keyword in NAMES}
    while (keyword := lines.next("a section")) != b"endmesh":
        what = keyword[:40].decode("latin-1")
        if keyword == b"dimension":
            dim = lines.count(what)
        elif keyword == b"curvedelements":
            notes.append(straightened("curved", "cells"))
        elif keyword in NAMES:
            names[keyword] = _names(lines, what)
        elif keyword.startswith(TABLES):
            count = lines.count(what)
            if keyword == b"points":
                points = lines.table(count, range(3), float, what)
            elif count:
                elements.append(_elements(lines, count, what, notes))
            lines.skip(count)
            if lines.position < len(lines.lines) and not lines.lines[lines.position][:1].isalpha():
                extra = shown(lines.lines[lines.position])
                raise InputError(f"{what} is longer than its count says: {extra} follows it")
    cell_shape = "tetrahedra" if dim == 3 else "triangles"
    blocks = []
    for block, numbers in elements:
        is_cell = block.shape == cell_shape
        # Without tetrahedra, the surface elements of a 3D file are the cells, named by bcnames.
        known = names[b"materials" if is_cell else b"bcnames"]
        if dim == 2 or block.shape != "lines":
            blocks.append(replace(block, groups=grouped(numbers, known)))
    return list_blocks(points, from_one(points), blocks, ("point", "element"), notes)


def _elements(lines: Lines, count: int, what: str, notes: list[str]) -> tuple[Block, np.ndarray]:
    """The elements of a section, and the number of the material or boundary condition of each."""

    def columns(start: int, stop: int) -> np.ndarray:
        return lines.table(count, range(start, stop), int, what)

    if what == "edgesegmentsgi3":
        shape, nodes, numbers = "lines", columns(0, 2), columns(6, 7) + 1
    elif what in ("edgesegments", "edgesegmentsgi", "edgesegmentsgi2"):
        shape, nodes, numbers = "lines", columns(2, 4), columns(0, 1)
    elif what.startswith("edge"):
        raise InputError(f"the section {what} is of an unknown version")
    else:
        shapes, label, size = (SOLIDS, 0, 1) if what == "volumeelements" else (SURFACES, 1, 4)
        shape, corner_count = ("tetrahedra", 4) if shapes is SOLIDS else ("triangles", 3)
        node_counts = np.unique(columns(size, size + 1)).tolist()
        for node_count in node_counts:
            if shapes.get(node_count) != shape:
                raise unsupported(shapes.get(node_count, f"elements of {node_count} nodes"))
        if node_counts != [corner_count]:
            notes.append(straightened("second-order", "cells"))
        nodes, numbers = columns(size + 1, size + 1 + corner_count), columns(label, label + 1)
    return Block(shape, nodes, from_one(nodes)), numbers[:, 0]


def _names(lines: Lines, what: str) -> dict[int, str]:
    names = {}
    for _ in range(lines.count(what)):
        number, *name = lines.next(what).split(None, 1)
        [value] = parse([number], int, what, lines.text).tolist()
        if name not in ([], [b"default"]):
            names[value] = decoded(name[0])
    return names
