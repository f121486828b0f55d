"""The Object File Format."""

import re
from pathlib import Path

import numpy as np

from absqopt import InputError

from ..listing import Listing
from .blocks import Block, list_blocks, polygon_shape, unsupported
from .files import load
from .stream import Lines, last_line_notes, without_comments


def read(path: Path) -> Listing:
    data = load(path)
    # Prefixes announce colours or normals behind the coordinates. The counts may share the line.
    text, found = re.subn(rb"(?i)\A(\s*)(ST)?C?N?OFF", rb"\1", without_comments(data))
    if not found:
        raise InputError("the file does not start with OFF")
    lines = Lines(text)
    vertex_count, face_count = lines.table(1, range(2), int, "the header")[0].tolist()
    lines.skip(1)
    points = lines.table(vertex_count, range(3), float, "the vertices")
    lines.skip(vertex_count)
    sizes = lines.table(face_count, range(1), int, "the faces")[:, 0]
    for face in np.flatnonzero(sizes != 3)[:1]:
        raise unsupported(polygon_shape(sizes[face]), f", such as face {face}")
    block = Block(
        "triangles", lines.table(face_count, range(1, 4), int, "the faces"), np.arange(face_count)
    )
    lines.skip(face_count)
    lines.require_end("the faces")
    words = ("vertex", "face")
    return list_blocks(points, np.arange(vertex_count), [block], words, last_line_notes(data))
