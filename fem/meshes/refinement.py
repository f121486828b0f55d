"""Uniform refinement and newest-vertex bisection, on arrays.

The order of a cell's vertices is its label. In 2D the first vertex is the newest, and the edge
opposite to it is bisected next. In 3D the inner octahedron is cut from the midpoint of edge 02 to
that of edge 13 (Bey's rule). Children inherit their labels, so they fall into finitely many shapes.
"""

import itertools

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from absqopt import InputError

from .geometry import format_point, resolution
from .size import require_room_for_mesh
from .topology import number_rows

# The vertices of the parent come first, then the midpoints of its edges in lexicographic order.
CHILDREN = {
    2: [[0, 3, 4], [3, 1, 5], [4, 5, 2], [5, 4, 3]],
    3: [
        [0, 4, 5, 6], [4, 1, 7, 8], [5, 7, 2, 9], [6, 8, 9, 3],
        [4, 5, 6, 8], [4, 5, 7, 8], [5, 6, 8, 9], [5, 7, 8, 9],
    ],
}  # fmt: skip


def refine_uniformly(
    points: np.ndarray, cells: np.ndarray, labelled: bool, times: int
) -> tuple[np.ndarray, np.ndarray]:
    dim = points.shape[1]
    if dim not in CHILDREN:
        raise InputError(f"uniform refinement needs a mesh in 2D or 3D, not in {dim}D")
    count = len(cells) * 2 ** (dim * min(times, 1000))
    require_room_for_mesh(count, dim, f"refining {len(cells)} cells {times} times")
    if not labelled:
        cells = _label(points, cells)
    for _ in range(times):
        edges, cell_edges = _edges(cells)
        nodes = np.hstack([cells, len(points) + cell_edges])
        cells = nodes[:, CHILDREN[dim]].reshape(-1, dim + 1)
        points = _with_midpoints(points, edges)
    return points, cells


def bisect(
    points: np.ndarray, cells: np.ndarray, labelled: bool, marked: ArrayLike
) -> tuple[np.ndarray, np.ndarray]:
    if points.shape[1] != 2:
        raise InputError(f"bisection needs a mesh in 2D, not in {points.shape[1]}D")
    chosen = _marked_cells(marked, len(cells))
    if not labelled:
        cells = _label(points, cells)
    edges, cell_edges = _edges(cells)
    is_cut = _closure(cell_edges, cell_edges[chosen, 2], len(edges))
    require_room_for_mesh(len(cells) + 2 * int(is_cut.sum()), 2, "the bisected mesh")
    midpoints = np.where(is_cut, len(points) + np.cumsum(is_cut) - 1, -1)[cell_edges]
    # A cell's other two edges are the ones that its children bisect next.
    halves, exists = _halves(cells, midpoints[:, 2])
    next_midpoints = np.where(midpoints[:, 2:] >= 0, midpoints[:, :2], -1)
    quarters, exists = _halves(halves[exists], next_midpoints[exists])
    return _with_midpoints(points, edges[is_cut]), quarters[exists]


def _label(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Order the vertices so that the longest edge, or in 3D the shortest diagonal, is cut first."""
    x = points[cells] - points[cells[:, :1]]
    if points.shape[1] == 2:
        orders = np.array([[0, 1, 2], [1, 2, 0], [2, 0, 1]])
        cost = 1 / np.linalg.norm(x[:, orders[:, 1]] - x[:, orders[:, 2]], axis=2)
    else:
        orders = np.array([[0, 1, 2, 3], [0, 2, 1, 3], [0, 1, 3, 2]])
        a, b, c, d = orders.T
        cost = np.linalg.norm(x[:, a] + x[:, c] - x[:, b] - x[:, d], axis=2)
    # Rounding must not break ties, or a shifted mesh would be refined differently.
    best = np.argmax(cost <= cost.min(axis=1, keepdims=True) * (1 + 1e-6), axis=1)
    return np.take_along_axis(cells, orders[best], axis=1)


def _edges(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ends of each edge, and the edges of each cell in the order of its label."""
    local = list(itertools.combinations(range(cells.shape[1]), 2))
    ends = np.sort(cells[:, local].reshape(-1, 2), axis=1)
    numbers = number_rows(ends)
    edges = np.empty((numbers.max() + 1, 2), dtype=np.int64)
    edges[numbers] = ends
    return edges, numbers.reshape(len(cells), -1)


def _with_midpoints(points: np.ndarray, edges: np.ndarray) -> np.ndarray:
    start, end = points[edges.T]
    too_short = np.linalg.norm(end - start, axis=1) <= 16 * resolution(start)
    if too_short.any():
        raise InputError(
            f"the cells at {format_point(start[too_short][0])} cannot be refined again: "
            "their edges are as short as the rounding of their coordinates allows"
        )
    return np.vstack([points, (start + end) / 2])


def _marked_cells(marked: ArrayLike, count: int) -> np.ndarray:
    array = np.asarray(marked)
    if array.dtype == bool:
        if array.shape != (count,):
            raise InputError(f"the mask of marked cells has shape {array.shape}, not ({count},)")
        return np.flatnonzero(array)
    if array.size and (array.dtype.kind not in "iu" or array.ndim > 1):
        raise InputError("the marked cells must be a list of cell indices or a boolean mask")
    outside = array[(array < 0) | (array >= count)]
    if outside.size:
        raise InputError(f"cell {outside[0]} is marked, but the cells are 0 to {count - 1}")
    if array.size == count > 2 and array.max() <= 1:
        raise InputError("the marked cells look like a mask of 0 and 1; give it the type bool")
    return array.astype(np.int64).ravel()


def _closure(cell_edges: np.ndarray, seeds: np.ndarray, edge_count: int) -> np.ndarray:
    """The edges to cut: a cell with any cut edge needs the one opposite its newest vertex cut."""
    root = edge_count
    tails = np.concatenate([cell_edges[:, 0], cell_edges[:, 1], np.full(len(seeds), root)])
    heads = np.concatenate([cell_edges[:, 2], cell_edges[:, 2], seeds])
    forces = sparse.csr_array((np.ones(len(tails)), (tails, heads)), shape=(root + 1, root + 1))
    is_cut = np.zeros(root + 1, dtype=bool)
    is_cut[breadth_first_order(forces, root, return_predecessors=False)] = True
    return is_cut[:root]


def _halves(cells: np.ndarray, midpoints: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Two children for each cell, and which exist. A cell with midpoint -1 is its only child."""
    is_cut = midpoints >= 0
    children = np.column_stack([cells, midpoints])[:, [[3, 0, 1], [3, 2, 0]]]
    children[~is_cut, 0] = cells[~is_cut]
    return children, np.column_stack([np.ones_like(is_cut), is_cut])
