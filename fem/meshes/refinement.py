"""Uniform refinement and newest-vertex bisection, on arrays.

The order of a cell's vertices says how it is refined. In 2D the first vertex is the newest, and the
edge opposite to it is bisected next. In 3D the inner octahedron is cut from the midpoint of edge 02
to that of edge 13 (Bey's rule). Children inherit the order, so they fall into finitely many shapes.
"""

import itertools

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from absqopt import InputError

from .arrays import chosen_cells
from .cell_shapes import CHILDREN
from .geometry import format_point, resolution
from .labels import Labelling
from .size import require_room_for_mesh
from .tolerances import CONGRUENT, SHORTEST_EDGE
from .topology import number_rows

# By the number of corners of a face.
FACE_CHILDREN = {2: [[0, 2], [2, 1]], 3: CHILDREN[2]}


def refine_uniformly(
    points: np.ndarray, cells: np.ndarray, labelling: Labelling, times: int
) -> tuple[np.ndarray, np.ndarray, Labelling]:
    dim = points.shape[1]
    if dim not in CHILDREN:
        raise InputError(f"uniform refinement needs a mesh in 2D or 3D, not in {dim}D")
    count = len(cells) * 2 ** (dim * min(times, 1000))
    require_room_for_mesh(count, dim, f"refining {len(cells)} cells {times} times")
    for _ in range(times):
        edges, cell_edges = _edges(cells)
        nodes = np.hstack([cells, len(points) + cell_edges])
        cells = nodes[:, CHILDREN[dim]].reshape(-1, dim + 1)
        labelling = _with_split_faces(labelling, edges, len(points))
        points = _with_midpoints(points, edges)
    children = np.arange(2 ** (dim * times))
    labelling = labelling.with_cells(lambda old: (old[:, None] * len(children) + children).ravel())
    return points, cells, labelling


def bisect(
    points: np.ndarray, cells: np.ndarray, labelling: Labelling, marked: ArrayLike
) -> tuple[np.ndarray, np.ndarray, Labelling]:
    if points.shape[1] != 2:
        raise InputError(f"bisection needs a mesh in 2D, not in {points.shape[1]}D")
    chosen = chosen_cells(marked, len(cells), "marked cells")
    edges, cell_edges = _edges(cells)
    is_cut = _closure(cell_edges, cell_edges[chosen, 2], len(edges))
    require_room_for_mesh(len(cells) + 2 * int(is_cut.sum()), 2, "the bisected mesh")
    midpoints = np.where(is_cut, len(points) + np.cumsum(is_cut) - 1, -1)[cell_edges]
    # A cell's other two edges are the ones that its children bisect next.
    halves, exists = _halves(cells, midpoints[:, 2])
    next_midpoints = np.where(midpoints[:, 2:] >= 0, midpoints[:, :2], -1)
    parent = np.nonzero(exists)[0]
    quarters, exists = _halves(halves[exists], next_midpoints[exists])
    parent = parent[np.nonzero(exists)[0]]
    labelling = labelling.with_cells(lambda old: np.flatnonzero(np.isin(parent, old)))
    labelling = _with_split_faces(labelling, edges[is_cut], len(points))
    return _with_midpoints(points, edges[is_cut]), quarters[exists], labelling


def in_refinement_order(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Order the vertices so that the longest edge, or in 3D the shortest diagonal, is cut first."""
    if points.shape[1] not in CHILDREN:
        return cells
    x = points[cells] - points[cells[:, :1]]
    if points.shape[1] == 2:
        orders = np.array([[0, 1, 2], [1, 2, 0], [2, 0, 1]])
        cost = 1 / np.linalg.norm(x[:, orders[:, 1]] - x[:, orders[:, 2]], axis=2)
    else:
        orders = np.array([[0, 1, 2, 3], [0, 2, 1, 3], [0, 1, 3, 2]])
        a, b, c, d = orders.T
        cost = np.linalg.norm(x[:, a] + x[:, c] - x[:, b] - x[:, d], axis=2)
    # Rounding must not break ties, or a shifted mesh would be refined differently.
    best = np.argmax(cost <= cost.min(axis=1, keepdims=True) * (1 + CONGRUENT), axis=1)
    return np.take_along_axis(cells, orders[best], axis=1)


def _edges(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ends of each edge, and the edges of each cell in the order of its vertices."""
    local = list(itertools.combinations(range(cells.shape[1]), 2))
    ends = np.sort(cells[:, local].reshape(-1, 2), axis=1)
    numbers = number_rows(ends)
    edges = np.empty((numbers.max() + 1, 2), dtype=np.int64)
    edges[numbers] = ends
    return edges, numbers.reshape(len(cells), -1)


def _with_split_faces(labelling: Labelling, edges: np.ndarray, first_midpoint: int) -> Labelling:
    """The labels once `edges` are cut. They are sorted, and so are their midpoints."""
    keys = edges @ [first_midpoint, 1]

    def split(faces: np.ndarray) -> np.ndarray:
        ends = np.sort(faces[:, list(itertools.combinations(range(faces.shape[1]), 2))], axis=2)
        wanted = ends @ [first_midpoint, 1]
        index = np.searchsorted(keys, wanted)
        is_cut = (keys.take(index, mode="clip") == wanted).all(axis=1)
        nodes = np.hstack([faces, first_midpoint + index])[is_cut]
        children = nodes[:, FACE_CHILDREN[faces.shape[1]]].reshape(-1, faces.shape[1])
        return np.vstack([faces[~is_cut], children])

    return labelling.with_faces(split) if len(edges) else labelling


def _with_midpoints(points: np.ndarray, edges: np.ndarray) -> np.ndarray:
    start, end = points[edges.T]
    too_short = np.linalg.norm(end - start, axis=1) <= SHORTEST_EDGE * resolution(start)
    if too_short.any():
        raise InputError(
            f"the cells at {format_point(start[too_short][0])} cannot be refined again: "
            "their edges are as short as the rounding of their coordinates allows"
        )
    return np.vstack([points, (start + end) / 2])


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
