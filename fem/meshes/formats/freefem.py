"""FreeFem's .msh format, in 2D and 3D."""

from pathlib import Path

from absqopt import InputError

from ..labels import grouped
from ..listing import Listing
from .blocks import SIMPLICES, Block, from_one
from .files import load
from .selection import list_blocks
from .stream import Stream, ends_early, last_line_notes, shown


def read(path: Path) -> Listing:
    stream = Stream(load(path))
    vertex_count, *counts = (stream.count("the header") for _ in range(3))
    # Each line ends with a label, and only the length of a line shows the dimension.
    dim = stream.next_line_width() - 1
    if dim not in (2, 3):
        raise ends_early("the vertices, or its first vertex lacks 2 or 3 coordinates and a label")
    points = stream.table(vertex_count, dim + 1, "f8", "the vertices")[:, :dim]
    blocks = []
    for count, size in zip(counts, (dim, dim - 1), strict=True):
        table = stream.table(count, size + 2, "i8", f"the {SIMPLICES[size]}")
        blocks.append(Block(SIMPLICES[size], table[:, :-1], from_one(table), grouped(table[:, -1])))
    if extra := stream.word():
        raise InputError(f"there are more numbers than the header counts: {shown(extra)} follows")
    words = ("vertex", "element")
    return list_blocks(points, from_one(points), blocks, words, last_line_notes(stream.data))
