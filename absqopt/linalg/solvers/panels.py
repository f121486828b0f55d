"""Where a sparse Cholesky factor has entries: a fill-reducing order, cut into dense panels."""

import importlib.util
import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...arrays import Matrix
from .multifrontal import dissection_order

SEED_WIDTH = 32  # subtrees and chains of this many columns are stored as dense, whatever they hold
MAX_WIDTH = 384  # wider panels are no faster, and need more room while they are updated
PADDING = 1500  # the zeros that it is worth storing to have one panel less to loop over


@dataclass(frozen=True)
class Panels:
    """Panel k has the columns `starts[k]:starts[k + 1]` and, below its triangle, `rows[k]`.

    Both count in the matrix permuted by `order`.
    """

    order: np.ndarray
    starts: np.ndarray
    rows: list[np.ndarray]

    @cached_property
    def widths(self) -> np.ndarray:
        return np.diff(self.starts)

    @cached_property
    def panel_of(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.rows)), self.widths)

    def sizes(self, row_counts: list[int]) -> np.ndarray:
        """The entries of each panel, in its triangle and in so many rows below it."""
        return self.widths * (self.widths + 1) // 2 + self.widths * row_counts

    @property
    def entries(self) -> int:
        return int(self.sizes([len(rows) for rows in self.rows]).sum())

    @property
    def subtree_widths(self) -> np.ndarray:
        """The number of columns in each panel and in the panels that update it."""
        widths = self.widths.copy()
        for k, rows in enumerate(self.rows):
            widths[self.panel_of[rows[:1]]] += widths[k]
        return widths

    def permuted_upper(self, matrix: Matrix) -> Matrix:
        """The upper triangle of a symmetric matrix in this order."""
        upper = sparse.triu(matrix, format="coo")
        upper.eliminate_zeros()
        places = np.argsort(self.order).astype(upper.row.dtype)
        rows, columns = places[upper.row], places[upper.col]
        where = (np.minimum(rows, columns), np.maximum(rows, columns))
        return sparse.csr_array((upper.data, where), shape=matrix.shape)


def nested_dissection(upper: Matrix) -> np.ndarray:
    """A fill-reducing order for the result of `upper_triangle`."""
    if not importlib.util.find_spec("pymetis"):
        return dissection_order(upper)  # five times as slow, with a tenth more fill
    import pymetis

    graph = _graph(upper)
    adjacency = pymetis.CSRAdjacency(graph.indptr, graph.indices)
    return np.array(pymetis.nested_dissection(adjacency)[0], dtype=np.int64)


def find_panels(matrix: Matrix, order: np.ndarray) -> Panels:
    """The panels for a symmetric matrix, in an order with the same fill as the one given."""
    graph = _graph(matrix)
    tree_order, parents = _postorder(_elimination_tree(graph[order][:, order]))
    order = order[tree_order]
    starts = _seeds(parents)
    owners, rows = _amalgamate(graph[order][:, order], starts)
    # A merged panel stands where its last seed stood, so it still follows all that updates it.
    panel_of = np.repeat(owners, np.diff(starts))
    regrouped = np.argsort(panel_of, kind="stable")
    places = np.argsort(regrouped)
    kept, widths = np.unique(panel_of, return_counts=True)
    return Panels(
        order[regrouped],
        np.concatenate([[0], np.cumsum(widths)]),
        [np.sort(places[rows[seed]]) for seed in kept],
    )


def _graph(matrix: Matrix) -> Matrix:
    matrix = sparse.csr_array(matrix)
    pattern = sparse.csr_array((matrix.data != 0, matrix.indices, matrix.indptr), matrix.shape)
    upper = sparse.triu(pattern, 1, format="csr")
    return sparse.csr_array(upper + upper.T)


def _elimination_tree(graph: Matrix) -> list[int]:
    """The parent of each column, where n stands for none.

    Only the edges that first join two parts count, and a minimum spanning tree finds just those.
    """
    size = graph.shape[0]
    weighted = sparse.triu(graph, 1, format="csr")
    # Before SciPy 1.17, csgraph takes only 32-bit indices.
    weighted.indices = weighted.indices.astype(np.int32, copy=False)
    weighted.indptr = weighted.indptr.astype(np.int32, copy=False)
    weighted.data = weighted.indices.astype(float)
    edges = csgraph.minimum_spanning_tree(weighted, overwrite=True).tocoo()
    early, late = np.minimum(edges.row, edges.col), np.maximum(edges.row, edges.col)
    by_time = np.argsort(late, kind="stable")
    parents, shortcuts = [size] * size, [size] * size
    for node, column in zip(early[by_time].tolist(), late[by_time].tolist(), strict=True):
        while (above := shortcuts[node]) != size:
            shortcuts[node], node = column, above
        parents[node] = shortcuts[node] = column
    return parents


def _postorder(parents: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """An order in which each subtree is a range, and the parents in that order."""
    size = len(parents)
    counts = _subtree_sizes(parents)
    places, free_end = [0] * size + [size], [0] * size + [size]
    for node in reversed(range(size)):
        places[node] = free_end[node] = free_end[parents[node]] - 1
        free_end[parents[node]] -= counts[node]
    order = np.argsort(places[:size])
    return order, np.array(places)[parents][order]


def _subtree_sizes(parents: list[int]) -> list[int]:
    counts = [1] * (len(parents) + 1)
    for node, parent in enumerate(parents):
        counts[parent] += counts[node]
    return counts


def _seeds(parents: np.ndarray) -> np.ndarray:
    """The first columns of small subtrees and of short pieces of chains, and then n."""
    size = len(parents)
    columns, counts = np.arange(size), np.array(_subtree_sizes(parents.tolist()))
    is_inside = (counts[parents] <= SEED_WIDTH) & (parents < size)
    only_child = np.bincount(parents, minlength=size + 1)[parents] == 1
    is_link = only_child & (counts[:size] > SEED_WIDTH) & (parents < size)
    is_last = ~(is_inside | (is_link & (columns % SEED_WIDTH > 0)))
    return np.concatenate([[0], columns[is_last] + 1])


def _amalgamate(graph: Matrix, starts: np.ndarray) -> tuple[np.ndarray, dict[int, np.ndarray]]:
    """The seed that each seed is merged into, and the rows below each that remains."""
    widths = np.diff(starts).tolist()
    seed_of = np.repeat(np.arange(len(widths)), widths)
    owners = np.arange(len(widths))
    rows: dict[int, np.ndarray] = {}
    children: list[list[int]] = [[] for _ in widths]
    for seed, (start, end) in enumerate(itertools.pairwise(starts)):
        own = graph.indices[graph.indptr[start] : graph.indptr[end]]
        reached = np.concatenate([own, *(rows[child] for child in children[seed])])
        reached = np.sort(reached[reached >= end])
        rows[seed] = below = reached[np.diff(reached, prepend=-1) > 0]
        for child in sorted(children[seed], key=lambda child: -len(rows[child])):
            zeros = widths[child] * (widths[seed] + len(below) - len(rows[child]))
            if zeros <= PADDING and widths[seed] + widths[child] <= MAX_WIDTH:
                widths[seed] += widths[child]
                owners[child] = seed
                del rows[child]
        if len(below):
            children[seed_of[below[0]]].append(seed)
    for seed in reversed(range(len(owners))):
        owners[seed] = owners[owners[seed]]
    return owners, rows
