"""The tables in which MATLAB codes keep a mesh, whether they come from text or a .mat file."""

import re
from collections.abc import Mapping

import numpy as np

from absqopt import InputError

from ..labels import Label
from ..topology import are_faces
from .blocks import SIMPLICES, Block, from_one, integers, is_whole

# The names of lists of boundary faces. Group 1 is the number in a name such as `boundary2`.
BOUNDARY_LIST = re.compile(
    r"(?:boundary|bc)_?([0-9]{1,9})|(?:dirichlet|neumann|robin|n4s[a-z]b)\w*|boundary|[dn]b",
    re.IGNORECASE,
)


def coordinates(table: np.ndarray, name: str) -> np.ndarray:
    """The points of a table with a row for each, without a column of row numbers."""
    if table.shape[1] > 2 and _counts_rows(table):
        table = table[:, 1:]
    elif table.shape[1] > 2 and np.array_equal(np.sort(table[:, 0]), from_one(table)):
        # Some codes go by these numbers, and others by the place of a row.
        raise InputError(f"the rows of {name} are numbered, but out of order; sort them")
    if table.shape[1] not in (2, 3):
        raise InputError(
            f"{name} has {table.shape[1]} columns; a row must be 2 or 3 coordinates, "
            "after the row's number 1, 2, 3, ... if there is one"
        )
    return table


def cell_dimension(points: np.ndarray) -> int:
    """3, unless the points have two coordinates or one of three is constant."""
    return 3 if points.shape[1] == 3 and (points != points[:1]).any(axis=0).all() else 2


def elements(table: np.ndarray, points: np.ndarray, name: str) -> np.ndarray:
    """The cells of a table with a row for each, without a column of row numbers."""
    table = integers(table, name)
    width = 3 if table.shape[1] == 3 else cell_dimension(points) + 1
    if table.shape[1] == width + 1 and _counts_rows(table):
        return table[:, 1:]
    if table.shape[1] != width:
        raise InputError(
            f"{name} has {table.shape[1]} columns; a row must be a simplex's {width} vertices, "
            "after the row's number 1, 2, 3, ... if there is one. Quadrilaterals, hexahedra and "
            "further columns are not supported"
        )
    return table


def point_numbers(points: np.ndarray, cells: np.ndarray, notes: list[str]) -> np.ndarray:
    """MATLAB counts from 1, but its ports to Python keep the files and count from 0."""
    if cells.size and cells.min() == 0 and cells.max() == len(points) - 1:
        notes.append("the cells count the points from 0, not from 1, and are read so")
        return np.arange(len(points))
    return from_one(points)


def boundary_blocks(
    lists: Mapping[str, np.ndarray], cells: np.ndarray, notes: list[str]
) -> list[Block]:
    """A labelled block for each list of faces, by its name."""
    blocks, width = [], cells.shape[1] - 1
    for name, table in lists.items():
        if table.size == 0 or len(cells) == 0 or cells.min() < 0:
            continue
        if table.shape[1] not in (width, width + 1) or not is_whole(table).all():
            notes.append(f"{name} is passed over: its rows are not the {width} vertices of a face")
            continue
        # A further column is a row number in front, or a marker behind.
        choices = [integers(table[:, -width:], name), integers(table[:, :width], name)]
        faces = max(choices, key=lambda rows: int(are_faces(rows, cells).sum()))
        number = BOUNDARY_LIST.fullmatch(name)
        label = Label(name, int(number[1]) if number and number[1] else None)
        rows = np.arange(len(faces))
        blocks.append(Block(SIMPLICES[width - 1], faces, 1 + rows, {label: rows}))
    return blocks


def _counts_rows(table: np.ndarray) -> bool:
    return any(np.array_equal(table[:, 0], first + np.arange(len(table))) for first in (0, 1))
