"""The Object File Format."""

import re
from pathlib import Path

import numpy as np

from absqopt import InputError

from ..listing import Listing
from .blocks import Block, polygon_shape, runs_of
from .files import load
from .selection import list_blocks
from .stream import Lines, last_line_notes, without_comments


def read(path: Path) -> Listing:
    data = load(path)
    # Prefixes announce colours or normals behind the coordinates. The counts may share the line.
    text, found = re.subn(rb"(?i)\A(\s*)(ST)?C?N?OFF", rb"\1", without_comments(data))
    if not found:
        raise InputError("the file does not start with OFF")
    lines = Lines(text)
    vertex_count, face_count = lines.take(1, range(2), int, "the header")[0].tolist()
    points = lines.take(vertex_count, range(3), float, "the vertices")
    sizes = lines.table(face_count, range(1), int, "the faces")[:, 0]
    blocks = []
    for faces in runs_of(sizes):
        size = int(sizes[faces[0]])
        shape = polygon_shape(size)
        blocks.append(
            Block(shape, lines.take(len(faces), range(1, size + 1), int, "a face"), faces)
        )
    lines.require_end("the faces")
    words = ("vertex", "face")
    return list_blocks(points, np.arange(vertex_count), blocks, words, last_line_notes(data))
