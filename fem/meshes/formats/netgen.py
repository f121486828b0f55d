"""Netgen's .vol format. As in Netgen, the numbers of a table may be wrapped in any way."""

import re
from pathlib import Path

import numpy as np

from absqopt import InputError

from ..labels import grouped
from ..listing import Listing
from .blocks import (
    PLANE_SHAPES,
    SOLIDS,
    Block,
    from_one,
    integers,
    not_periodic,
    straightened,
    unsupported,
)
from .files import decoded, load
from .scikit_fem import note_nameless_boundary
from .selection import list_blocks
from .stream import Stream, ends_early, last_line_notes, require_count, runs, without_comment_lines

# For a table of elements: the shapes by their number of nodes, the columns of the label and of that
# number, and how many entries follow for each node.
ELEMENTS = {
    "surfaceelements": (PLANE_SHAPES, 1, 4, 1),
    "surfaceelementsgi": (PLANE_SHAPES, 1, 4, 2),
    "surfaceelementsuv": (PLANE_SHAPES, 1, 4, 3),
    "volumeelements": (SOLIDS, 0, 1, 1),
}
# The length of a row of segments.
SEGMENTS = {"edgesegments": 4, "edgesegmentsgi": 6, "edgesegmentsgi2": 12, "edgesegmentsgi3": 7}
SECTION = re.compile(rb"(?m)^[ \t]*([a-z]\w*)")


def read(path: Path) -> Listing:
    text, *end = re.split(rb"\n[ \t]*endmesh", without_comment_lines(load(path)), maxsplit=1)
    stream, notes = Stream(text), [] if end else last_line_notes(text)
    dim, points, blocks = 3, None, []
    names: dict[str, dict[int, str]] = {"materials": {}, "bcnames": {}}
    while section := SECTION.search(text, stream.position):
        what, stream.position = section[1].decode(), section.end()
        if what == "dimension":
            dim = stream.count(what)
        elif what == "curvedelements":
            notes.append(straightened("curved", "cells"))
        elif what == "identifications" and stream.count(what):
            notes.append(not_periodic("the section identifications"))
        elif what in names:
            names[what] = _names(stream, what)
        elif what == "points":
            points = _table(stream, 3, what)
        elif what in ELEMENTS:
            blocks += _elements(stream, what)
        elif what.startswith("edgesegments") and dim == 2:
            blocks.append(_segments(stream, what))
    if points is None:
        raise InputError("the file ends early or is no Netgen file: it has no section `points`")
    # Without solids, the surface elements of a 3D file are the cells, named by bcnames.
    blocks = [b.named(names["materials" if b.dim == dim else "bcnames"]) for b in blocks]
    listing = list_blocks(points, from_one(points), blocks, ("point", "element"), notes)
    note_nameless_boundary(listing)
    return listing


def _table(stream: Stream, width: int, what: str) -> np.ndarray:
    count, values = stream.count(what), stream.numbers_up_to_keyword(float, what)
    if len(values) < count * width and stream.position == len(stream.data):
        raise ends_early(what)
    require_count(f"{what}, with {width} numbers for each entry,", count * width, len(values))
    return values.reshape(-1, width)


def _segments(stream: Stream, what: str) -> Block:
    if what not in SEGMENTS:
        raise InputError(f"the section {what[:40]} is of an unknown version")
    table = _table(stream, SEGMENTS[what], what)
    table = table[:, [0, 1, 6]] + [0, 0, 1] if what.endswith("3") else table[:, [2, 3, 0]]
    table = integers(table, what)
    return Block("lines", table[:, :2], from_one(table), grouped(table[:, 2]))


def _elements(stream: Stream, what: str) -> list[Block]:
    shapes, label, size, entries = ELEMENTS[what]

    def width(node_count: float) -> int:
        if node_count not in shapes:
            raise unsupported(f"elements of {node_count:g} nodes")
        return size + 1 + entries * int(node_count)

    count, values, blocks = stream.count(what), stream.numbers_up_to_keyword(float, what), []
    for rows, table in runs(values, slice(size, size + 1), width, what, count):
        table = integers(table[:, : size + 1 + int(table[0, size])], what)
        nodes = table[:, size + 1 :]
        blocks.append(Block(shapes[nodes.shape[1]], nodes, 1 + rows, grouped(table[:, label])))
    return blocks


def _names(stream: Stream, what: str) -> dict[int, str]:
    names = {stream.count(what): decoded(stream.line()) for _ in range(stream.count(what))}
    return {number: name for number, name in names.items() if name != "default"}
