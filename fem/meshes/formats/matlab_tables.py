"""The tables in which MATLAB codes keep a mesh, whether they come from text or a .mat file."""

import re
from collections.abc import Mapping

import numpy as np

from absqopt import InputError

from ..cell_shapes import are_faces, padded
from ..labels import Label
from .blocks import SOLIDS, Block, from_one, integers, is_whole, polygon_shape, runs_of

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


def elements(table: np.ndarray, points: np.ndarray, name: str) -> list[Block]:
    """The cells of a table with a row for each, without a column of row numbers."""
    dim = cell_dimension(points)
    if dim == 2 and np.isnan(table[:, -1]).any():  # polygons, filled up with NaN
        sizes = (~np.isnan(table)).sum(axis=1)
        runs = [(rows, table[rows, : sizes[rows[0]]]) for rows in runs_of(sizes)]
        return [Block(polygon_shape(t.shape[1]), integers(t, name), 1 + rows) for rows, t in runs]
    table = integers(table, name)
    # Other widths could as well be simplices with a marker or with further nodes.
    widths: tuple[int, ...] = (3, 4) if dim == 2 else (3, 4, 8)
    if role := re.search(r"(?i)elements([34])(?!\d)", name) if dim == 2 else None:
        widths = (int(role[1]),)
    # The first vertices of a strip of quadrilaterals can count the rows too.
    is_numbered = table.shape[1] - 1 in widths and _counts_rows(table)
    if is_numbered and (table.shape[1] not in widths or (dim == 2 and table[:, 1:].min() <= 1)):
        table = table[:, 1:]
    width = table.shape[1]
    if width not in widths:
        raise InputError(
            f"{name} has {width} columns; a row must be the {' or '.join(map(str, widths))} "
            "vertices of a cell, after the row's number 1, 2, 3, ... if there is one"
        )
    shape = SOLIDS[width] if dim == 3 and width > 3 else polygon_shape(width)
    return [Block(shape, table, from_one(table))]


def point_numbers(points: np.ndarray, cells: list[Block], notes: list[str]) -> np.ndarray:
    """MATLAB counts from 1, but its ports to Python keep the files and count from 0."""
    used = np.concatenate([block.nodes.ravel() for block in cells])
    if used.size and used.min() == 0 and used.max() == len(points) - 1:
        notes.append("the cells count the points from 0, not from 1, and are read so")
        return np.arange(len(points))
    return from_one(points)


def boundary_blocks(
    lists: Mapping[str, np.ndarray], cells: list[Block], notes: list[str]
) -> list[Block]:
    """A labelled block for each list of faces, by its name."""
    blocks, dim = [], cells[0].dim
    width = 4 if cells[0].shape == "hexahedra" else dim
    if dim < 2 or any(block.nodes.min(initial=0) < 0 for block in cells):
        return []
    corners = padded([block.corners for block in cells])
    for name, table in lists.items():
        if table.size == 0:
            continue
        if table.shape[1] not in (width, width + 1) or not is_whole(table).all():
            notes.append(f"{name} is passed over: its rows are not the {width} vertices of a face")
            continue
        # A further column is a row number in front, or a marker behind.
        choices = [integers(table[:, -width:], name), integers(table[:, :width], name)]
        faces = max(choices, key=lambda rows: int(are_faces(rows, corners, dim).sum()))
        number = BOUNDARY_LIST.fullmatch(name)
        label = Label(name, int(number[1]) if number and number[1] else None)
        rows = np.arange(len(faces))
        blocks.append(Block(polygon_shape(width), faces, 1 + rows, {label: rows}))
    return blocks


def _counts_rows(table: np.ndarray) -> bool:
    return any(np.array_equal(table[:, 0], first + np.arange(len(table))) for first in (0, 1))
