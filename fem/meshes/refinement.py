"""Uniform refinement and newest-vertex bisection.

The order of a cell's vertices says how it is refined. In 2D the first vertex is the newest, and the
edge opposite to it is bisected next. In 3D the inner octahedron is cut from the midpoint of edge 02
to that of edge 13 (Bey's rule). Children inherit the order, so they fall into finitely many shapes.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from absqopt import InputError

from .arrays import chosen_cells
from .cell_shapes import CHILDREN, children_of
from .cutting import cut, require_star_shaped
from .geometry import format_point, resolution
from .labels import Labelling
from .simplices import Simplices, require_room_for_mesh
from .tolerances import CONGRUENT, SHORTEST_EDGE
from .topology import number_rows
from .uncut import divided, mean_matrix


@dataclass(frozen=True)
class Refinement:
    """`means` takes the uncut points of `coarse` to those of `fine`.

    `parents` has for each fine simplex a coarse one in the same uncut cell. It need not hold the
    fine one, unless the cells are simplices or parallelograms.
    """

    coarse: Simplices
    fine: Simplices
    parents: np.ndarray
    means: sparse.csr_array

    @property
    def boundary_parents(self) -> np.ndarray:
        """The same for the boundary faces, with -1 for the others."""
        coarse, fine = self.coarse, self.fine
        # A fine face is made of the vertices of its parent, and shares fewer with any other face.
        shared = (_boundary_vertices(fine) @ self.means).sign() @ _boundary_vertices(coarse).T
        parents = np.full(len(fine.faces), -1)
        parents[fine.is_boundary_face] = np.flatnonzero(coarse.is_boundary_face)[shared.argmax(1)]
        return parents

    def labels(self, labelling: Labelling) -> Labelling:
        is_boundary = self.fine.is_boundary_face
        wholes = self.coarse.faces[self.boundary_parents[is_boundary]]
        return labelling.inherited(self.parents, self.fine.faces[is_boundary], wholes)


def refine_uniformly(coarse: Simplices, cells: np.ndarray, times: int) -> Refinement:
    """`cells` are the uncut cells of `coarse`, simplices in refinement order."""
    dim, points = coarse.dim, coarse.uncut.points
    if dim not in CHILDREN:
        raise InputError(f"uniform refinement needs a mesh in 2D or 3D, not in {dim}D")
    count = len(coarse.cells) * 2 ** (dim * min(times, 1000))
    require_room_for_mesh(count, dim, f"refining {len(cells)} cells {times} times")
    ancestors, means = np.arange(len(cells)), sparse.eye_array(len(points))
    for _ in range(times):
        cells, parents, step = divided(cells, dim, children_of)
        ancestors, means, points = ancestors[parents], step @ means, _new_points(points, step)
    fine = cut(points, cells, dim)
    if fine.is_cut:
        require_star_shaped(fine, lambda cell: f"a child of cell {ancestors[cell]}")
    parents = np.searchsorted(coarse.uncut.parents, ancestors[fine.uncut.parents])
    return Refinement(coarse, fine, parents, means)


def refinement_between(coarse: Simplices, fine: Simplices) -> Refinement | None:
    """The refinement of the cut mesh `coarse` that gives `fine`, if there is one."""
    times = round(np.log2(len(fine.uncut.cells) / len(coarse.uncut.cells)) / coarse.dim)
    if times < 1 or not fine.is_cut:
        return None
    refinement = refine_uniformly(coarse, coarse.uncut.cells, times)
    ours = refinement.fine
    is_same = np.array_equal(ours.cells, fine.cells) and np.array_equal(ours.points, fine.points)
    return refinement if is_same else None


def bisect(coarse: Simplices, cells: np.ndarray, marked: ArrayLike) -> Refinement:
    """`cells` are the triangles of `coarse`, in refinement order."""
    if coarse.dim != 2:
        raise InputError(f"bisection needs a mesh in 2D, not in {coarse.dim}D")
    chosen, count = chosen_cells(marked, len(cells), "marked cells"), len(coarse.points)
    ends = np.sort(cells[:, [[0, 1], [0, 2], [1, 2]]], axis=2)
    cell_edges = number_rows(ends.reshape(-1, 2)).reshape(-1, 3)
    is_cut = _closure(cell_edges, cell_edges[chosen, 2], len(coarse.faces))
    require_room_for_mesh(len(cells) + 2 * int(is_cut.sum()), 2, "the bisected mesh")
    midpoints = np.where(is_cut, count + np.cumsum(is_cut) - 1, -1)[cell_edges]
    # A cell's other two edges are the ones that its children bisect next.
    halves, exists = _halves(cells, midpoints[:, 2])
    next_midpoints = np.where(midpoints[:, 2:] >= 0, midpoints[:, :2], -1)
    parents = np.nonzero(exists)[0]
    quarters, exists = _halves(halves[exists], next_midpoints[exists])
    means = sparse.vstack(
        [sparse.eye_array(count), mean_matrix(coarse.faces[is_cut], count)], "csr"
    )
    fine = Simplices(_new_points(coarse.points, means), quarters[exists])
    return Refinement(coarse, fine, parents[np.nonzero(exists)[0]], means)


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


def _boundary_vertices(mesh: Simplices) -> sparse.csr_array:
    """[F, z] is 1 if z is a vertex of the uncut face around the boundary face F."""
    wholes = mesh.uncut.whole_faces(mesh.faces[mesh.is_boundary_face])
    filled = np.where(wholes < 0, wholes[:, :1], wholes)
    return (mean_matrix(filled, len(mesh.uncut.points)) > 0).astype(float)


def _new_points(points: np.ndarray, means: sparse.csr_array) -> np.ndarray:
    edges = means[np.diff(means.indptr) == 2].indices.reshape(-1, 2)
    start, end = points[edges.T]
    for point in start[np.linalg.norm(end - start, axis=1) <= SHORTEST_EDGE * resolution(start)][
        :1
    ]:
        raise InputError(
            f"the cells at {format_point(point)} cannot be refined again: "
            "their edges are as short as the rounding of their coordinates allows"
        )
    return means @ points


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
