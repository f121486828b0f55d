"""The cell data in which scikit-fem saves a subdomain or a boundary."""

import re
from dataclasses import replace

import numpy as np

from absqopt import InputError

from ..cell_shapes import local_faces, padded
from ..labels import Label
from ..listing import Listing
from ..topology import number_rows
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


def note_nameless_boundary(listing: Listing) -> None:
    """Formats without named arrays get the bits of a boundary in the place of the regions.

    Their numbers then set no more bits than their cells have boundary faces.
    """
    cells, regions = listing.cells, listing.labelling.regions
    numbers = {label.number or 0: rows for label, rows in regions.items()}
    if listing.labelling.boundary_parts or 0 not in numbers or len(numbers) < 2 or cells.min() < 0:
        return
    local = local_faces(listing.dim or 2, cells.shape[1])
    faces = number_rows(np.sort(padded([cells[:, face] for face in local]), axis=1) + 1)
    on_boundary = (np.bincount(faces)[faces] == 1).reshape(len(local), -1).sum(axis=0)
    if all(
        0 <= number < 2 ** len(local) and number.bit_count() <= on_boundary[rows].min()
        for number, rows in numbers.items()
    ):
        listing.notes.append(
            "the regions other than 0 hold only cells at the boundary. If scikit-fem saved the "
            "file, they are no regions but a boundary without its name; save it as .vtu or .msh"
        )
