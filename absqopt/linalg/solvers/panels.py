"""Where a sparse Cholesky factor has entries: its columns, cut into dense panels."""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...arrays import Matrix
from .ordering import Graph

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

    def permuted_upper(self, upper: Matrix) -> Matrix:
        """The result of `upper_triangle` in this order."""
        places = np.argsort(self.order).astype(upper.indices.dtype)
        rows, columns = np.repeat(places, np.diff(upper.indptr)), places[upper.indices]
        where = (np.minimum(rows, columns), np.maximum(rows, columns))
        return sparse.csr_array((upper.data, where), shape=upper.shape)


def find_panels(graph: Graph, order: np.ndarray) -> Panels:
    """The panels in an order with the same fill as the given one of the nodes."""
    tree_order, parents = _postorder(_elimination_tree(graph.edges[order][:, order]))
    order = order[tree_order]
    weights = graph.weights[order]
    starts = _seeds(parents, weights)
    owners, rows = _amalgamate(graph.edges[order][:, order], weights, starts)
    # A merged panel stands where its last seed stood, so it still follows all that updates it.
    panel_of = np.repeat(owners, np.diff(starts))
    regrouped = np.argsort(panel_of, kind="stable")
    places, ends = np.argsort(regrouped), np.cumsum(weights[regrouped])
    kept, counts = np.unique(panel_of, return_counts=True)

    def unknowns(nodes: np.ndarray) -> np.ndarray:
        sizes = weights[regrouped[nodes]]
        return np.repeat(ends[nodes] - np.cumsum(sizes), sizes) + np.arange(sizes.sum())

    return Panels(
        np.argsort(np.argsort(order[regrouped])[graph.node_of], kind="stable"),
        np.concatenate([[0], ends[np.cumsum(counts) - 1]]),
        [unknowns(np.sort(places[rows[seed]])) for seed in kept],
    )


def _elimination_tree(graph: Matrix) -> list[int]:
    """The parent of each node, where n stands for none.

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
    counts = _subtree_sizes(parents, [1] * size)
    places, free_end = [0] * size + [size], [0] * size + [size]
    for node in reversed(range(size)):
        places[node] = free_end[node] = free_end[parents[node]] - 1
        free_end[parents[node]] -= counts[node]
    order = np.argsort(places[:size])
    return order, np.array(places)[parents][order]


def _subtree_sizes(parents: list[int], weights: list[int]) -> list[int]:
    counts = [*weights, 1]
    for node, parent in enumerate(parents):
        counts[parent] += counts[node]
    return counts


def _seeds(parents: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The first nodes of small subtrees and of short pieces of chains, and then n."""
    size = len(parents)
    counts = np.array(_subtree_sizes(parents.tolist(), weights.tolist()))
    is_inside = (counts[parents] <= SEED_WIDTH) & (parents < size)
    only_child = np.bincount(parents, minlength=size + 1)[parents] == 1
    is_link = only_child & (counts[:size] > SEED_WIDTH) & (parents < size)
    is_last = ~(is_inside | (is_link & (np.cumsum(weights) % SEED_WIDTH >= weights)))
    return np.concatenate([[0], np.flatnonzero(is_last) + 1])


def _amalgamate(
    graph: Matrix, weights: np.ndarray, starts: np.ndarray
) -> tuple[np.ndarray, dict[int, np.ndarray]]:
    """The seed that each seed is merged into, and the nodes below each that remains."""
    widths, heights = np.add.reduceat(weights, starts[:-1]).tolist(), []
    seed_of = np.repeat(np.arange(len(widths)), np.diff(starts))
    owners = np.arange(len(widths))
    rows: dict[int, np.ndarray] = {}
    children: list[list[int]] = [[] for _ in widths]
    for seed, (start, end) in enumerate(itertools.pairwise(starts)):
        own = graph.indices[graph.indptr[start] : graph.indptr[end]]
        reached = np.concatenate([own, *(rows[child] for child in children[seed])])
        reached = np.sort(reached[reached >= end])
        rows[seed] = below = reached[np.diff(reached, prepend=-1) > 0]
        heights.append(int(weights[below].sum()))
        for child in sorted(children[seed], key=lambda child: -heights[child]):
            zeros = widths[child] * (widths[seed] + heights[seed] - heights[child])
            if zeros <= PADDING and widths[seed] + widths[child] <= MAX_WIDTH:
                widths[seed] += widths[child]
                owners[child] = seed
                del rows[child]
        if len(below):
            children[seed_of[below[0]]].append(seed)
    for seed in reversed(range(len(owners))):
        owners[seed] = owners[owners[seed]]
    return owners, rows
