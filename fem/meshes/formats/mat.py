"""A mesh among the variables of a MATLAB .mat file."""

from pathlib import Path

import numpy as np

from absqopt import InputError

from ..labels import grouped
from ..listing import Listing
from . import mat_variables, matlab_tables
from .blocks import SIMPLICES, Block, from_one, integers, opposite_faces, optional_labels
from .mat_variables import Matrices
from .selection import list_blocks

# The names of the points and of the cells.
PAIRS = [
    ("node", "elem"),
    ("c4n", "n4e"),
    ("coordinates", "elements3"),
    ("coordinates", "elements"),
    ("p", "t"),
    ("coordinates", "elements4"),
]
NAMES = {name for pair in PAIRS for name in pair} | {"e", "bdFlag"}
# What the values of iFEM's `bdFlag` mean.
CONDITIONS = {1: "dirichlet", 2: "neumann", 3: "robin"}


def read(path: Path) -> Listing:
    groups = mat_variables.variables(path, lambda name: name in NAMES or _is_boundary_list(name))
    spaces = {
        group: {name: x for name, x in own.items() if isinstance(x, np.ndarray)}
        for group, own in groups.items()
    }
    found = [(at, pair) for at in spaces for pair in PAIRS if set(pair) <= set(spaces[at])]
    # Quadrilaterals belong to the triangles beside them, if there are any.
    found = [(at, pair) for at, pair in found if "elements4" not in pair] or found
    if not found:
        pairs = ", ".join(" and ".join(pair) for pair in PAIRS)
        raise InputError(f"the file has none of these pairs of real matrices: {pairs}")
    names = [" and ".join(f"{at}.{name}".lstrip(".") for name in pair) for at, pair in found]
    notes = [f"the file holds {'; '.join(names)}. The first pair is read"] if found[1:] else []
    variables, (point_name, cell_name) = spaces[found[0][0]], found[0][1]
    points, table = variables[point_name], variables[cell_name]
    if len(points) in (2, 3) and points.shape[1] > 3:
        points = points.T
        cells = [_from_columns(table, points, cell_name)]
    else:
        points = matlab_tables.coordinates(points, point_name)
        cells = matlab_tables.elements(table, points, cell_name)
        if "elements4" in variables and cell_name != "elements4":
            cells += matlab_tables.elements(variables["elements4"], points, "elements4")
    lists = {name: rows for name, rows in variables.items() if _is_boundary_list(name)}
    blocks = cells + matlab_tables.boundary_blocks(lists, cells, notes)
    with optional_labels("e" if point_name == "p" else "bdFlag", notes):
        blocks += _segments(variables) if point_name == "p" else _flagged(variables, cells)
    numbers = matlab_tables.point_numbers(points, cells, notes)
    return list_blocks(points, numbers, blocks, ("node", "element"), notes)


def _is_boundary_list(name: str) -> bool:
    return bool(matlab_tables.BOUNDARY_LIST.fullmatch(name))


def _from_columns(table: np.ndarray, points: np.ndarray, name: str) -> Block:
    """The PDE Toolbox has a column for each cell: its nodes, corners first, and its subdomain."""
    dim = matlab_tables.cell_dimension(points)
    node_counts, rows = (3, 6) if dim == 2 else (4, 10), integers(table, name).T
    if rows.shape[1] in node_counts:
        return Block(SIMPLICES[dim], rows, from_one(rows))
    if rows.shape[1] - 1 in node_counts:
        return Block(SIMPLICES[dim], rows[:, :-1], from_one(rows), grouped(rows[:, -1]))
    raise InputError(
        f"the points are columns, so {name} needs a column for each cell, with {node_counts[0]} "
        f"or {node_counts[1]} nodes and a subdomain; but its shape is {table.shape}"
    )


def _segments(variables: Matrices) -> list[Block]:
    """A column of the PDE Toolbox's `e` starts with two nodes, and has its segment in row 5."""
    if "e" not in variables or len(variables["e"]) < 7 or len(variables["p"]) != 2:
        return []
    table = integers(variables["e"][[0, 1, 4]], "e").T
    return [Block("lines", table[:, :2], from_one(table), grouped(table[:, 2]))]


def _flagged(variables: Matrices, blocks: list[Block]) -> list[Block]:
    """iFEM's `bdFlag` has a number for the face opposite to each vertex of each cell, or 0."""
    if "bdFlag" not in variables:
        return []
    if len(blocks) > 1 or blocks[0].shape not in SIMPLICES:
        raise InputError("it is read for triangles and tetrahedra only")
    cells, flags = blocks[0].corners, integers(variables["bdFlag"], "bdFlag")
    if flags.shape != cells.shape:
        raise InputError(f"its shape is {flags.shape}, but that of the cells is {cells.shape}")
    cell, corner = np.nonzero(flags)
    return [opposite_faces(cells, cell, corner, flags[cell, corner]).named(CONDITIONS)]
