"""Medit's text format."""

import re
from pathlib import Path

import numpy as np

from absqopt import InputError

from ..listing import Listing
from .blocks import Block, list_blocks, unsupported
from .stream import Stream, load, shown, without_comments

SIMPLICES = {
    "triangles": ("triangles", 3),
    "trianglesp2": ("triangles", 6),
    "trianglesp3": ("triangles", 10),
    "tetrahedra": ("tetrahedra", 4),
    "tetrahedrap2": ("tetrahedra", 10),
    "tetrahedrap3": ("tetrahedra", 20),
}
OTHER_CELLS = re.compile("tria|tetra|quad|hexa|penta|prism|pyramid|poly")


def read(path: Path) -> Listing:
    stream = Stream(without_comments(load(path)))
    if stream.word().lower() != b"meshversionformatted":
        raise InputError("the file does not start with MeshVersionFormatted, as a Medit file does")
    stream.count("MeshVersionFormatted")
    dim, points, blocks = 0, np.empty((0, 3)), []
    while (word := stream.word()).lower() != b"end":
        what = word.decode("latin-1")
        keyword = what.lower()
        if not word:
            raise InputError("the file ends early: the keyword End is missing")
        if not word[:1].isalpha():
            raise InputError(f"a section is longer than its count says: {shown(word)} follows it")
        if keyword == "dimension":
            dim = stream.count(what)
        elif keyword == "vertices":
            if dim < 2 or len(points):
                raise InputError("Vertices must come once, after a Dimension of 2 or 3")
            points = stream.table(stream.count(what), dim + 1, "f8", what)[:, :dim]
        elif keyword in SIMPLICES:
            shape, node_count = SIMPLICES[keyword]
            table = stream.table(stream.count(what), node_count + 1, "i8", what)
            blocks.append(Block(shape, table[:, :-1], 1 + np.arange(len(table))))
        elif OTHER_CELLS.match(keyword) and stream.count(what) > 0:
            raise unsupported(keyword)
        else:
            stream.skip_to(rb"\s[A-Za-z]", what)
    return list_blocks(points, 1 + np.arange(len(points)), blocks, ("vertex", "element"))
