"""Legacy VTK files, as text and binary: unstructured grids and polygonal data."""

from pathlib import Path

import numpy as np

from absqopt import InputError

from ..listing import Listing
from .blocks import Block, list_blocks, polygon_shape, unsupported
from .stream import Stream, ends_early, last_line_notes, load, runs, shown

POLYGON = 7
SHAPE_CODES = {
    "points": [1, 2],
    "lines": [3, 4, 21, 35, 68],
    "triangles": [5, 22, 34, 69],
    "tetrahedra": [10, 24, 71],
    "triangle strips": [6],
    "polygons": [POLYGON],
    "quadrilaterals": [8, 9, 23, 28, 70],
    "hexahedra": [11, 12, 25, 29, 72],
    "prisms": [13, 26, 73],
    "pyramids": [14, 27],
}
SHAPES = {code: shape for shape, codes in SHAPE_CODES.items() for code in codes}
NODE_COUNTS = {1: 1, 3: 2, 5: 3, 10: 4, 21: 3, 22: 6, 24: 10}
NUMBER_TYPES = {b"FLOAT": "f4", b"DOUBLE": "f8", b"INT": "i4", b"VTKTYPEINT32": "i4"}
NUMBER_TYPES |= {b"LONG": "i8", b"VTKTYPEINT64": "i8"}
# Data on the mesh follows these, or the file ends.
AFTER_THE_MESH = (b"POINT_DATA", b"CELL_DATA", b"")


def read(path: Path) -> Listing:
    stream = Stream(load(path))
    _header(stream)
    points, types, tables, polygons = None, None, [], []
    while (keyword := stream.word().upper()) not in AFTER_THE_MESH:
        what = keyword.decode("latin-1")
        if keyword == b"POINTS":
            count = stream.count(what)
            points = stream.table(count, 3, _number_type(stream, what), what)
        elif keyword == b"CELLS":
            tables = _cell_tables(stream, what)
        elif keyword == b"POLYGONS":
            polygons = _cell_tables(stream, what)
        elif keyword in (b"VERTICES", b"LINES"):
            _cell_tables(stream, what)
        elif keyword == b"CELL_TYPES":
            count = stream.count(what)
            _start_numbers(stream)
            types = stream.numbers(count, "i4", what)
        elif keyword == b"METADATA":
            stream.skip_to(rb"\n\r?\n|\s*\Z", what)
        elif keyword == b"FIELD" and points is None:
            stream.skip_to(rb"\nPOINTS ", what)
        elif keyword == b"TRIANGLE_STRIPS":
            raise unsupported("triangle strips")
        else:
            raise InputError(f"expected a VTK keyword, not {shown(keyword)}")
    if polygons:
        tables, types = polygons, np.full(sum(map(len, polygons)), POLYGON)
    if points is None or types is None:
        raise InputError("the file ends early: it needs POINTS, and CELL_TYPES or POLYGONS")
    notes = [] if keyword or stream.byte_order else last_line_notes(stream.data)
    blocks = _blocks(tables, types)
    return list_blocks(points, np.arange(len(points)), blocks, ("point", "cell"), notes)


def _header(stream: Stream) -> None:
    if not stream.line().lower().startswith(b"# vtk datafile"):
        raise InputError("the first line is not that of a VTK file, `# vtk DataFile Version ...`")
    stream.line()
    encoding, _, dataset = (stream.word().upper() for _ in range(3))
    if not stream.data[stream.position :].strip():
        raise ends_early("the header")
    if encoding not in (b"ASCII", b"BINARY"):
        raise InputError(f"line 3: expected ASCII or BINARY, not {shown(encoding)}")
    if dataset not in (b"UNSTRUCTURED_GRID", b"POLYDATA"):
        raise unsupported(f"a data set of type {shown(dataset)}")
    stream.byte_order = ">" if encoding == b"BINARY" else None


def _start_numbers(stream: Stream) -> None:
    if stream.byte_order:
        stream.line()


def _number_type(stream: Stream, what: str) -> str:
    name = stream.word().upper()
    if name not in NUMBER_TYPES:
        raise InputError(f"{what} has the unknown number type {shown(name)}")
    _start_numbers(stream)
    return NUMBER_TYPES[name]


def _cell_tables(stream: Stream, what: str) -> list[np.ndarray]:
    """The nodes of the cells, as a table for each run of cells with equally many."""
    count, size = stream.count(what), stream.count(what)
    start = stream.position
    if stream.word().upper() != b"OFFSETS":
        stream.position = start
        _start_numbers(stream)
        values = stream.numbers(size, "i4", what)
    else:
        offsets = stream.numbers(count, _number_type(stream, what), what)
        stream.skip_to(rb"(?i)CONNECTIVITY", what)
        stream.word()
        nodes = stream.numbers(size, _number_type(stream, what), what)
        if count and (offsets[0] != 0 or offsets[-1] != size or (np.diff(offsets) < 0).any()):
            raise InputError(f"the OFFSETS of {what} do not rise from 0 to {size}")
        # The older layout, where each cell starts with its number of nodes.
        values, count = np.insert(nodes, offsets[:-1], np.diff(offsets)), max(count - 1, 0)
    tables = [table[:, 1:] for table in runs(values, slice(0, 1), lambda width: 1 + width, what)]
    if sum(map(len, tables)) != count:
        raise InputError(f"{what} announces {count} cells but holds {sum(map(len, tables))}")
    return tables


def _blocks(tables: list[np.ndarray], types: np.ndarray) -> list[Block]:
    if sum(map(len, tables)) != len(types):
        raise InputError(f"there are {sum(map(len, tables))} CELLS but {len(types)} CELL_TYPES")
    blocks, start = [], 0
    for table in tables:
        labels = start + np.arange(len(table))
        start += len(table)
        for rows in np.split(np.arange(len(table)), np.flatnonzero(np.diff(types[labels])) + 1):
            first, width = labels[rows[0]], table.shape[1]
            code = int(types[first])
            if NODE_COUNTS.get(code, width) != width:
                raise InputError(f"cell {first} has {width} points, which its type {code} has not")
            shape = SHAPES.get(code, f"cells of VTK type {code}")
            if code == POLYGON:
                shape = polygon_shape(width)
            blocks.append(Block(shape, table[rows], labels[rows]))
    return blocks
