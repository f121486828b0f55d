"""Medit's format, as text (.mesh) and binary (.meshb)."""

import re
from pathlib import Path

import numpy as np

from absqopt import InputError

from ..labels import grouped
from ..listing import Listing
from .blocks import Block, from_one, unsupported
from .files import head, load, unpacked
from .scikit_fem import note_nameless_boundary
from .selection import list_blocks
from .stream import Stream, ends_early, last_line_notes, shown, without_comments

# For each keyword the shape, the number of nodes, and the code that binary files have for it.
ELEMENTS = {
    "edges": ("lines", 2, 5), "edgesp2": ("lines", 3, 25),
    "edgesp3": ("lines", 4, 92), "edgesp4": ("lines", 5, 93),
    "triangles": ("triangles", 3, 6), "trianglesp2": ("triangles", 6, 24),
    "trianglesp3": ("triangles", 10, 90), "trianglesp4": ("triangles", 15, 91),
    "quadrilaterals": ("quadrilaterals", 4, 7), "quadrilateralsq2": ("quadrilaterals", 9, 27),
    "tetrahedra": ("tetrahedra", 4, 8), "tetrahedrap2": ("tetrahedra", 10, 30),
    "tetrahedrap3": ("tetrahedra", 20, 96), "tetrahedrap4": ("tetrahedra", 35, 97),
    "pyramids": ("pyramids", 5, 49), "pyramidsp2": ("pyramids", 14, 87),
    "prisms": ("prisms", 6, 9), "prismsp2": ("prisms", 18, 86), "pentahedra": ("prisms", 6, 9),
    "hexahedra": ("hexahedra", 8, 10), "hexahedraq2": ("hexahedra", 27, 33),
    "hexaedra": ("hexahedra", 8, 10), "quadrangles": ("quadrilaterals", 4, 7),
}  # fmt: skip
OTHER_CELLS = re.compile("tria|tetra|quad|hexa|penta|prism|pyramid|poly")
OTHER_CODES = {"cells of a high order": (88, 89, *range(98, 104)), "lists of faces": (46, 47)}
# Only Gmsh indents the start of a file like this.
GMSH = re.compile(rb" MeshVersionFormatted 2\r?\n Dimension\r?\n [23]\r?\n Vertices")
KEYWORDS = {3: "dimension", 4: "vertices", 54: "end"}
KEYWORDS |= {code: keyword for keyword, (_, _, code) in ELEMENTS.items()}
KEYWORDS |= {code: keyword for keyword, codes in OTHER_CODES.items() for code in codes}


def read(path: Path) -> Listing:
    listing = _from_binary(path) if b"\0" in head(path)[:4] else _from_text(path)
    note_nameless_boundary(listing)
    return listing


def _from_text(path: Path) -> Listing:
    stream = Stream(without_comments(load(path)))
    if stream.word().lower() != b"meshversionformatted":
        raise InputError("the file does not start with MeshVersionFormatted, as a Medit file does")
    stream.count("MeshVersionFormatted")
    dim, points, blocks = 0, np.empty((0, 3)), []
    while (word := stream.word()).lower() not in (b"end", b""):
        what = word[:40].decode("latin-1")
        keyword = what.lower()
        if not word[:1].isalpha():
            raise InputError(f"a section is longer than its count says: {shown(word)} follows it")
        if keyword == "dimension":
            dim = stream.count(what)
        elif keyword == "vertices":
            _require_first_vertices(dim, points)
            points = stream.table(stream.count(what), dim + 1, "f8", what)[:, :dim]
        elif keyword in ELEMENTS:
            blocks.append(_block(stream, keyword, stream.count(what), "i8"))
        elif not OTHER_CELLS.match(keyword):
            _skip_section(stream, what)
        elif stream.count(what) > 0:
            raise unsupported(keyword)
    if not word and all(block.shape == "lines" for block in blocks):
        raise InputError("the file ends early: it has neither cells nor the keyword End")
    notes = [] if word else last_line_notes(stream.data)
    if not word:
        notes += _left_over_notes(points, blocks, "the file has no End and may be cut short")
    elif GMSH.match(stream.data) and any(block.dim == 3 for block in blocks):
        notes += _left_over_notes(points, blocks, "Gmsh leaves prisms out of a Medit file")
    if GMSH.match(stream.data) and any(len(block.groups) > 1 for block in blocks):
        notes.append(
            "Gmsh gives a Medit file the numbers of its curves, surfaces and volumes, not those "
            "of its physical groups, unless Mesh.SaveElementTagType = 2"
        )
    return list_blocks(points, from_one(points), blocks, ("vertex", "element"), notes)


def _from_binary(path: Path) -> Listing:
    stream = Stream(unpacked(path))
    stream.byte_order = "<" if stream.data.startswith(b"\1") else ">"
    mark, version = stream.numbers(2, "i4", "the header").tolist()
    if mark != 1 or not 1 <= version <= 4:
        raise InputError("the file does not start as a binary Medit file of version 1 to 4 does")
    real, integer = "f4" if version == 1 else "f8", "i8" if version == 4 else "i4"

    def number(kind: str) -> int:
        return int(stream.numbers(1, kind, "a section, or before the keyword End")[0])

    dim, points, blocks = 0, np.empty((0, 3)), []
    while (keyword := KEYWORDS.get(number("i4"))) != "end":
        following = number("i8" if version >= 3 else "i4")
        if keyword == "dimension":
            dim = number("i4")
        elif keyword == "vertices":
            _require_first_vertices(dim, points)
            record = [("point", real, dim), ("label", integer)]
            points = stream.numbers(number(integer), record, "Vertices")["point"]
        elif keyword in ELEMENTS:
            blocks.append(_block(stream, keyword, number(integer), integer))
        elif keyword is None:
            if following < stream.position:
                raise InputError("a section does not say where the next one starts")
            stream.position = following
        elif number(integer) > 0:
            raise unsupported(keyword)
    return list_blocks(points, from_one(points), blocks, ("vertex", "element"))


def _left_over_notes(points: np.ndarray, blocks: list[Block], cause: str) -> list[str]:
    """Missing cells show only in the vertices that they leave behind."""
    used = np.concatenate([block.nodes.ravel() for block in blocks if block.shape != "lines"])
    unused = np.count_nonzero(~np.isin(from_one(points), used))
    return [f"{cause}: {unused} vertices belong to no cell"] if unused else []


def _require_first_vertices(dim: int, points: np.ndarray) -> None:
    if dim not in (2, 3) or len(points):
        raise InputError("Vertices must come once, after a Dimension of 2 or 3")


def _block(stream: Stream, keyword: str, count: int, binary_type: str) -> Block:
    shape, node_count, _ = ELEMENTS[keyword]
    # Gmsh lists second-order quadrilaterals and hexahedra under the keywords of linear ones.
    if count and GMSH.match(stream.data):
        node_count = max(node_count, stream.next_line_width() - 1)
    table = stream.table(count, node_count + 1, binary_type, keyword.capitalize())
    return Block(shape, table[:, :-1], from_one(table), grouped(table[:, -1]))


def _skip_section(stream: Stream, what: str) -> None:
    """The last section of a file without End must have equally many numbers for each entry."""
    following = re.compile(rb"\s[A-Za-z]").search(stream.data, stream.position)
    if following is None:
        count, size = stream.count(what), len(stream.data[stream.position :].split())
        if size < count or size % max(count, 1):
            raise ends_early(what)
    stream.position = following.start() if following else len(stream.data)
