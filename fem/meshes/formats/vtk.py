"""Legacy VTK files, as text and binary: unstructured grids and polygonal data."""

import functools
import re
from pathlib import Path
from urllib.parse import unquote_to_bytes

import numpy as np

from absqopt import InputError

from ..listing import Listing
from .blocks import integers, unsupported
from .cell_data import Arrays, CellData
from .files import decoded, load
from .pieces import Piece, list_pieces
from .stream import Stream, ends_early, last_line_notes, runs, shown
from .vtk_cells import POLYGON, POLYLINE, POLYVERTEX, vtk_blocks

NUMBER_TYPES = {
    b"FLOAT": "f4", b"DOUBLE": "f8", b"CHAR": "i1", b"SIGNED_CHAR": "i1", b"UNSIGNED_CHAR": "u1",
    b"SHORT": "i2", b"UNSIGNED_SHORT": "u2", b"INT": "i4", b"UNSIGNED_INT": "u4", b"LONG": "i8",
    b"UNSIGNED_LONG": "u8", b"VTKIDTYPE": "i4", b"VTKTYPEINT32": "i4", b"VTKTYPEUINT32": "u4",
    b"VTKTYPEINT64": "i8", b"VTKTYPEUINT64": "u8",
}  # fmt: skip
# The lists of polygonal data, in the order in which their cells are counted.
POLYDATA = {b"VERTICES": POLYVERTEX, b"LINES": POLYLINE, b"POLYGONS": POLYGON}
# Data on the mesh follows these, or the file ends.
AFTER_THE_MESH = (b"POINT_DATA", b"CELL_DATA", b"")
# Blank lines do not show where METADATA ends, since a component without a name leaves one too.
NEXT_SECTION = (
    rb"(?im)^[ \t]*(?:(?:CELLS|POLYGONS|VERTICES|LINES|TRIANGLE_STRIPS)\s+\d+\s+\d+\s*$"
    rb"|POINTS\s+\d+\s+[a-z]|(?:CELL_TYPES|POINT_DATA|CELL_DATA)\s+\d+\s)|\Z"
)


def read(path: Path, cell_data: CellData) -> Listing:
    stream = Stream(load(path))
    _header(stream)
    points, types = None, None
    lists: dict[bytes, tuple[np.ndarray, np.ndarray]] = {}
    while (keyword := stream.word().upper()) not in AFTER_THE_MESH:
        what = keyword.decode("latin-1")
        if keyword == b"POINTS":
            count = stream.count(what)
            points = stream.table(count, 3, _number_type(stream, what), what)
        elif keyword in (b"CELLS", *POLYDATA):
            lists[keyword] = _cell_list(stream, what)
        elif keyword == b"CELL_TYPES":
            count = stream.count(what)
            _start_numbers(stream)
            types = stream.numbers(count, "i4", what)
        elif keyword in (b"METADATA", b"FIELD"):
            stream.skip_to(NEXT_SECTION, what)
        elif keyword == b"TRIANGLE_STRIPS":
            raise unsupported("triangle strips")
        else:
            raise InputError(f"expected a VTK keyword, not {shown(keyword)}")
    if points is None or not (b"POLYGONS" in lists or (b"CELLS" in lists and types is not None)):
        raise InputError("the file ends early: it needs POINTS, and CELL_TYPES or POLYGONS")
    blocks = [] if types is None or b"POLYGONS" in lists else vtk_blocks(*lists[b"CELLS"], types)
    for name, code in POLYDATA.items():
        if name in lists:
            blocks += vtk_blocks(*lists[name], np.full(len(lists[name][1]) - 1, code))
    notes = [] if keyword or stream.byte_order else last_line_notes(stream.data)
    stream.position -= len(keyword)
    arrays = _cell_arrays(stream, sum(len(block.nodes) for block in blocks))
    return list_pieces([Piece(points, cell_data.labelled(blocks, arrays, notes))], notes)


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


def _cell_list(stream: Stream, what: str) -> tuple[np.ndarray, np.ndarray]:
    """The nodes of all cells in a row, and the offsets at which the cells start and end."""
    count, size = stream.count(what), stream.count(what)
    if stream.skips(b"offsets"):
        offsets = stream.numbers(count, _number_type(stream, what), what)
        stream.skip_to(rb"(?im)^[ \t]*CONNECTIVITY[ \t]+\w", what)
        stream.word()
        nodes = stream.numbers(size, _number_type(stream, what), what)
        return integers(nodes, what), integers(offsets if count else np.zeros(1), what)
    # Before version 5, each cell starts with its number of nodes.
    _start_numbers(stream)
    values = stream.numbers(size, "i4", what)
    tables = runs(values, slice(0, 1), lambda width: 1 + width, what, count)
    offsets = np.concatenate([[0], *(table[:, 0] for _, table in tables)]).cumsum()
    return np.delete(values, offsets[:-1] + np.arange(count)), offsets


def _cell_arrays(stream: Stream, count: int) -> Arrays:
    """The scalar arrays under CELL_DATA. They are found by their headers, among any other data."""
    section = re.compile(rb"(?is)CELL_DATA\s+%d\s(.*?)(?:POINT_DATA\s+\d|\Z)" % count)
    found = section.search(stream.data, stream.position)
    if found is None:
        return {}
    header = re.compile(
        # FreeFem has versions that write no space before the number of components.
        rb"(?im)^[ \t]*(?:SCALARS\s+(\S+)\s+(\w+?)(?:\s*1)?(?:\s+LOOKUP_TABLE\s+\S+)?+"
        rb"|([!-~\x80-\xff]{1,256}) +1 +%d +(\w+))[ \t\r]*\n" % count
    )

    def values(start: int, kind: str) -> np.ndarray:
        stream.position = start
        return stream.numbers(count, kind, "an array")

    return {
        decoded(unquote_to_bytes(m[1] or m[3])): functools.partial(values, m.end(), kind)
        for m in header.finditer(stream.data, *found.span(1))
        if (kind := NUMBER_TYPES.get((m[2] or m[4]).upper()))
    }
