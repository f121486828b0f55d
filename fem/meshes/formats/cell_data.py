"""Labels among the arrays of cell data, in formats that do not tell them from results."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from ..labels import grouped
from .blocks import Block, is_whole

# What Gmsh, meshio, MFEM, SfePy, OpenGeoSys and their users call labels, the surest first.
LABEL_NAMES = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"physical|cellentityids|^attribute$|^materials?$|^mat(erial)?[ _]?ids?$|medit:ref",
        r"(?<![a-z])(region|(sub)?domain|marker|tag|label)s?(?![a-z])|name_to_read",
    )
]
# Integers that say how a mesh is stored, not what it models.
BOOKKEEPING = re.compile(
    r"^vtk|^cell$|geometrical|rank|proc|partition|owner|order|degree|index|global|level",
    re.IGNORECASE,
)
# An array of another name with more different values than this numbers the cells.
MOST_UNNAMED_LABELS = 1000


def label_numbers(arrays: Mapping[str, Callable[[], np.ndarray]]) -> np.ndarray | None:
    """The array with a name that labels have, or else the only one of an integer type.

    `arrays` has for each name a function that reads the array.
    """
    names = [name for name in arrays if not BOOKKEEPING.search(name)]
    for pattern in LABEL_NAMES:
        for name in filter(pattern.search, names):
            values = arrays[name]()
            if is_whole(values).all():
                return values.astype(np.int64)
    found = [values for name in names if (values := arrays[name]()).dtype.kind in "iu"]
    if len(found) != 1 or len(np.unique(found[0])) > MOST_UNNAMED_LABELS:
        return None
    return found[0].astype(np.int64)


def with_labels(blocks: list[Block], numbers: np.ndarray | None) -> list[Block]:
    """`numbers` has the label of each element, and the blocks number their elements from 0."""
    if numbers is None:
        return blocks
    return [replace(block, groups=grouped(numbers[block.numbers])) for block in blocks]
