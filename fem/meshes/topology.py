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
    rows = sorted_cells.take(local, axis=1).reshape(-1, corner_count)
    numbers = number_rows(rows)
    example = np.empty(numbers.max() + 1, dtype=np.int64)
    example[numbers] = np.arange(len(rows))
    corners = rows.take(example, axis=0)
    of_cell = numbers.reshape(len(sorted_cells), len(local))
    return Subsimplices(read_only(corners), read_only(of_cell))


def number_rows(rows: np.ndarray) -> np.ndarray:
    """Number rows of nonnegative integers in lexicographic order, equal rows alike."""
    base = int(rows.max()) + 1
    if base * len(rows) >= 2**62:  # entries so large that two of them do not fit into one key
        return number_rows(_ranks(rows.ravel()).reshape(rows.shape))
    keys = rows[:, 0].astype(np.int64)
    for column in rows.T[1:]:
        if (int(keys.max()) + 1) * base >= 2**63:
            keys = _ranks(keys)
        keys = keys * base + column
    return _ranks(keys)


def _ranks(keys: np.ndarray) -> np.ndarray:
    """For each key the number of different keys below it."""
    return np.unique(keys, return_inverse=True)[1]


def find_rows(table: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The index in `table` of each of `rows`, or -1. Both hold nonnegative integers."""
    if len(table) == 0 or len(rows) == 0:
        return np.full(len(rows), -1)
    numbers = number_rows(np.vstack([table, rows]))
    index = np.full(len(numbers), -1)
    index[numbers[: len(table)]] = np.arange(len(table))
    return index[numbers[len(table) :]]


def read_only(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array


def component_labels(tails: np.ndarray, heads: np.ndarray, count: int) -> np.ndarray:
    """The connected component of each of `count` nodes, given the two ends of each link."""
    graph = sparse.coo_array((np.ones(len(tails)), (tails, heads)), shape=(count, count))
    return connected_components(graph, directed=False)[1]
