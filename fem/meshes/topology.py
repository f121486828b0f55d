"""Numbering the subsimplices of a mesh."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components


@dataclass(frozen=True)
class Subsimplices:
    """All subsimplices with a given number of corners.

    `corners[j]` are the vertices of the j-th, ascending. `of_cell[K, i]` is the number of the one
    spanned by the i-th of `itertools.combinations` of the ascending vertices of cell K.
    """

    corners: np.ndarray
    of_cell: np.ndarray


def number_subsimplices(sorted_cells: np.ndarray, corner_count: int) -> Subsimplices:
    local = list(itertools.combinations(range(sorted_cells.shape[1]), corner_count))
    rows = sorted_cells[:, local].reshape(-1, corner_count)
    numbers = number_rows(rows)
    corners = np.empty((numbers.max() + 1, corner_count), dtype=rows.dtype)
    corners[numbers] = rows
    of_cell = numbers.reshape(len(sorted_cells), len(local))
    return Subsimplices(read_only(corners), read_only(of_cell))


def number_rows(rows: np.ndarray) -> np.ndarray:
    """Number rows of nonnegative integers in lexicographic order, equal rows alike."""
    base = int(rows.max()) + 1
    keys = rows[:, 0].astype(np.int64)
    for column in rows.T[1:]:
        if (int(keys.max()) + 1) * base >= 2**63:
            keys = np.unique(keys, return_inverse=True)[1]
        keys = keys * base + column
    return np.unique(keys, return_inverse=True)[1]


def read_only(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array


def component_labels(tails: np.ndarray, heads: np.ndarray, count: int) -> np.ndarray:
    """The connected component of each of `count` nodes, given the two ends of each link."""
    graph = sparse.coo_array((np.ones(len(tails)), (tails, heads)), shape=(count, count))
    return connected_components(graph, directed=False)[1]
