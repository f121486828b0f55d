"""A mesh among the variables of a MATLAB .mat file."""

from pathlib import Path

import numpy as np

from absqopt import InputError

from ..labels import Groups, grouped
from ..listing import Listing
from . import matlab_tables
from .blocks import (
    SIMPLICES,
    Block,
    from_one,
    integers,
    list_blocks,
    opposite_faces,
    optional_labels,
    unsupported,
)
from .mat_variables import Matrices, matrices

# The names of the points and of the cells.
PAIRS = [
    ("node", "elem"),
    ("c4n", "n4e"),
    ("coordinates", "elements3"),
    ("coordinates", "elements"),
    ("p", "t"),
]
NAMES = {name for pair in PAIRS for name in pair} | {"elements4", "e", "bdFlag"}
# What the values of iFEM's `bdFlag` mean.
CONDITIONS = {1: "dirichlet", 2: "neumann", 3: "robin"}


def read(path: Path) -> Listing:
    spaces = matrices(path, lambda name: name in NAMES or _is_boundary_list(name))
    found = [(at, pair) for at in spaces for pair in PAIRS if set(pair) <= set(spaces[at])]
    if not found:
        pairs = ", ".join(" and ".join(pair) for pair in PAIRS)
        raise InputError(f"the file has none of these pairs of real matrices: {pairs}")
    names = [" and ".join(f"{at}.{name}".lstrip(".") for name in pair) for at, pair in found]
    notes = [f"the file holds {'; '.join(names)}. The first pair is read"] if found[1:] else []
    variables, (point_name, cell_name) = spaces[found[0][0]], found[0][1]
    if "elements4" in variables:
        raise unsupported("quadrilaterals", ", in elements4")
    points, table = variables[point_name], variables[cell_name]
    regions: Groups = {}
    if len(points) in (2, 3) and points.shape[1] > 3:
        points = points.T
        nodes, regions = _from_columns(table, points, cell_name)
    else:
        points = matlab_tables.coordinates(points, point_name)
        nodes = matlab_tables.elements(table, points, cell_name)
    dim = 2 if nodes.shape[1] in (3, 6) else 3
    cells = nodes[:, : dim + 1]
    lists = {name: rows for name, rows in variables.items() if _is_boundary_list(name)}
    blocks = [Block(SIMPLICES[dim], nodes, from_one(nodes), regions)]
    blocks += matlab_tables.boundary_blocks(lists, cells, notes)
    with optional_labels("e" if point_name == "p" else "bdFlag", notes):
        blocks += _segments(variables) if point_name == "p" else _flagged(variables, cells)
    numbers = matlab_tables.point_numbers(points, nodes, notes)
    return list_blocks(points, numbers, blocks, ("node", "element"), notes)


def _is_boundary_list(name: str) -> bool:
    return bool(matlab_tables.BOUNDARY_LIST.fullmatch(name))


def _from_columns(table: np.ndarray, points: np.ndarray, name: str) -> tuple[np.ndarray, Groups]:
    """The PDE Toolbox has a column for each cell: its nodes, corners first, and its subdomain."""
    node_counts = (3, 6) if matlab_tables.cell_dimension(points) == 2 else (4, 10)
    rows = integers(table, name).T
    if rows.shape[1] in node_counts:
        return rows, {}
    if rows.shape[1] - 1 in node_counts:
        return rows[:, :-1], grouped(rows[:, -1])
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


def _flagged(variables: Matrices, cells: np.ndarray) -> list[Block]:
    """iFEM's `bdFlag` has a number for the face opposite to each vertex of each cell, or 0."""
    if "bdFlag" not in variables:
        return []
    flags = integers(variables["bdFlag"], "bdFlag")
    if flags.shape != cells.shape:
        raise InputError(f"its shape is {flags.shape}, but that of the cells is {cells.shape}")
    cell, corner = np.nonzero(flags)
    faces, parts = opposite_faces(cells[cell], corner), grouped(flags[cell, corner], CONDITIONS)
    return [Block(SIMPLICES[cells.shape[1] - 2], faces, 1 + cell, parts)]
