"""The cell data in which scikit-fem saves a subdomain or a boundary."""

import re
from dataclasses import replace

import numpy as np

from absqopt import InputError

from ..labels import Label
from .blocks import Block

NAME = re.compile(r"skfem:([sb]):(.+)")
# A boundary sets bit i of a cell if it holds the face with these corners.
FACES = {
    "triangles": [[0, 1], [1, 2], [0, 2]],
    "quadrilaterals": [[0, 1], [1, 2], [2, 3], [0, 3]],
    "tetrahedra": [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]],
    "prisms": [[0, 1, 4, 3], [1, 2, 5, 4], [0, 2, 5, 3], [0, 1, 2], [3, 4, 5]],
    "hexahedra": [
        [0, 4, 7, 3], [0, 3, 2, 1], [0, 1, 5, 4], [3, 7, 6, 2], [4, 5, 6, 7], [1, 2, 6, 5]
    ],
}  # fmt: skip


def labelled(
    blocks: list[Block], name: str, values: list[np.ndarray]
) -> tuple[list[Block], list[Block]]:
    """The blocks with the subdomain that the array `name` holds, and the faces of its boundary."""
    _, kind, text = name.split(":", 2)
    label, pairs = Label(text, None), list(zip(blocks, values, strict=True))
    if kind == "s":
        return [replace(b, groups=b.groups | {label: np.flatnonzero(v)}) for b, v in pairs], []
    sides = []
    for block, bits in pairs:
        faces = FACES.get(block.shape, [])
        if (bits >> len(faces)).any():
            raise InputError(f"it names faces that {block.shape} do not have")
        sides += [block.side(f, np.flatnonzero(bits >> i & 1), label) for i, f in enumerate(faces)]
    return blocks, sides
