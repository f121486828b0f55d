"""Blocks of elements of one shape, which is how all readers list what they find."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from absqopt import InputError

from ..labels import Groups, Label, grouped

# For each shape its dimension and its number of corners, which None leaves open.
SHAPES = {
    "points": (0, 1), "lines": (1, 2), "polylines": (1, None),
    "triangles": (2, 3), "quadrilaterals": (2, 4), "polygons": (2, None),
    "tetrahedra": (3, 4), "pyramids": (3, 5), "prisms": (3, 6), "hexahedra": (3, 8),
}  # fmt: skip
SIMPLICES = ("points", "lines", "triangles", "tetrahedra")
# Shapes by their number of nodes, up to the second order.
PLANE_SHAPES = {3: "triangles", 6: "triangles"} | dict.fromkeys((4, 8, 9), "quadrilaterals")
SOLIDS = {4: "tetrahedra", 10: "tetrahedra", 5: "pyramids", 13: "pyramids", 14: "pyramids"}
SOLIDS |= dict.fromkeys((6, 12, 15, 18), "prisms") | dict.fromkeys((8, 20, 27), "hexahedra")
# Our order of the corners of a quadrilateral or hexahedron that lists them as a tensor product.
FROM_TENSOR_ORDER = [0, 1, 3, 2, 4, 5, 7, 6]


@dataclass(frozen=True)
class Block:
    """Elements of one shape.

    - `nodes`: for each element the file's numbers of its nodes, corners first, in Gmsh's order.
    - `numbers`: the file's number of each element.
    - `groups`: for each label the rows that have it.
    """

    shape: str
    nodes: np.ndarray
    numbers: np.ndarray
    groups: Groups = field(default_factory=dict)

    @property
    def dim(self) -> int:
        return SHAPES[self.shape][0]

    @property
    def corners(self) -> np.ndarray:
        count = SHAPES[self.shape][1] or self.nodes.shape[1]
        if self.nodes.shape[1] < count:
            raise InputError(f"{self.shape} need {count} nodes, not {self.nodes.shape[1]}")
        return self.nodes[:, :count]

    def named(self, names: Mapping[Any, str]) -> "Block":
        """With names for the numbers of its labels."""
        groups = self.groups.items()
        return replace(
            self, groups={Label(names.get(n) or None, n): rows for (_, n), rows in groups}
        )

    def side(self, corners: Sequence[int], rows: np.ndarray, label: Label) -> "Block":
        """The faces of the elements `rows` that have the given `corners`, all with one label."""
        nodes, group = self.corners[rows][:, corners], {label: np.arange(len(rows))}
        return Block(polygon_shape(len(corners)), nodes, self.numbers[rows], group)


def unsupported(what: str) -> InputError:
    return InputError(
        f"the file holds {what}; only polygons, tetrahedra, pyramids, prisms and hexahedra are "
        "supported, each listed by its vertices"
    )


def polygon_shape(corner_count: int) -> str:
    if corner_count < 1:
        raise InputError(f"an element has {corner_count} vertices")
    return {1: "points", 2: "lines", 3: "triangles", 4: "quadrilaterals"}.get(
        corner_count, "polygons"
    )


def runs_of(*keys: np.ndarray) -> list[np.ndarray]:
    """The indices of the items, split wherever one of their `keys` changes."""
    changes = np.flatnonzero(np.diff(keys).any(axis=0)) + 1
    return np.split(np.arange(len(keys[0])), changes) if len(keys[0]) else []


def from_one(items: np.ndarray) -> np.ndarray:
    """The numbers of `items` in a file that counts them from 1."""
    return 1 + np.arange(len(items))


def integers(values: np.ndarray, what: str) -> np.ndarray:
    """Integers that may have been saved or read as floats."""
    if values.dtype.kind == "f" and not is_whole(values).all():
        raise InputError(f"expected an integer in {what}, not {values[~is_whole(values)][0]}")
    return values.astype(np.int64)


def is_whole(values: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        return (np.abs(values.astype(float)) < 2**53) & (values == np.round(values))


def opposite_faces(
    cells: np.ndarray, cell: np.ndarray, corner: np.ndarray, labels: np.ndarray
) -> Block:
    """The face of each simplex `cell` that leaves out its vertex in the column `corner`."""
    width = cells.shape[1]
    if ((corner < 0) | (corner >= width)).any():
        raise InputError(f"a label is given to a face beyond the {width} that a cell has")
    faces = cells[cell][np.arange(width) != corner[:, None]].reshape(-1, width - 1)
    return Block(SIMPLICES[width - 2], faces, cell, grouped(labels))


def straightened(kind: str, shape: str) -> str:
    """The note for cells that have more nodes than corners."""
    return f"{kind} {shape} are reduced to their corners, with straight sides"


def not_periodic(section: str) -> str:
    """The note for a file that pairs its boundary nodes."""
    return f"{section} is ignored: the sides that it pairs are boundary like any other"


@contextlib.contextmanager
def optional_labels(what: str, notes: list[str]) -> Iterator[None]:
    """Turn a fault in labels that lie apart from the mesh into a note."""
    try:
        yield
    except InputError as error:
        notes.append(f"the labels in {what} are left out: {error}")
