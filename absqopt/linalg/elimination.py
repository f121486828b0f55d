"""A largest invertible submatrix of a sparse matrix, by Gaussian elimination in rounds."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Matrix, scaled
from ..errors import InputError
from ..tolerances import SAFETY

# Entries are measured against the largest term that has gone into their row.
NOISE = 1e-12  # a smaller entry is what rounding leaves of a zero
CLEAR = 1e-9  # a row with no larger entry may still be all noise
STRONG = 0.5  # of the largest entry in its row: a pivot that keeps the null space well-conditioned


class Round(NamedTuple):
    """Rows that are eliminated together: x[`columns`] = `rule` x, by the columns still left."""

    rows: np.ndarray
    columns: np.ndarray
    rule: Matrix


def eliminate(matrix: Matrix, errors: np.ndarray | float = 0.0) -> list[Round]:
    """The rows and the columns of all rounds form that submatrix. Their number is the rank.

    `errors` are those of the entries in each row, where they are known to exceed its roundoff.

    >>> [step.columns.tolist() for step in eliminate(np.array([[0, 1.0, 9], [0, 2, 18]]))]
    [[2]]
    """
    rest = sparse.csr_array(matrix)
    rest = _without_noise(rest, np.maximum(_row_maxima(rest), SAFETY * errors / NOISE))
    left, generator, rounds = np.arange(rest.shape[0]), np.random.default_rng(0), []
    while rest.nnz:
        is_filled = np.diff(rest.indptr) > 0
        rest, left = rest[is_filled], left[is_filled]
        chosen, places = _pivots(rest, generator.random(len(left)))
        columns, pivots = rest.indices[places], sparse.diags_array(1 / rest.data[places])
        rule = (-pivots @ rest[chosen]).tocsr()
        rule.data[rule.indices == np.repeat(columns, np.diff(rule.indptr))] = 0
        rounds.append(Round(left[chosen], columns, rule))
        factors = rest[~chosen][:, columns] @ pivots
        rest = rest[~chosen] - factors @ rest[chosen]
        rest, left = _without_noise(rest, np.maximum(_row_maxima(factors), 1)), left[~chosen]
    return rounds


def _row_maxima(matrix: Matrix) -> np.ndarray:
    return abs(matrix).max(axis=1).toarray().ravel() if matrix.nnz else np.zeros(matrix.shape[0])


def _without_noise(matrix: Matrix, sizes: np.ndarray) -> Matrix:
    matrix = scaled(matrix, 1 / np.where(sizes > 0, sizes, 1), np.ones(matrix.shape[1]))
    matrix.data[np.abs(matrix.data) <= NOISE] = 0
    matrix.eliminate_zeros()
    return matrix


def _pivots(matrix: Matrix, ties: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A mask of rows, and a place in `matrix.data` for each, which form a diagonal submatrix."""
    maxima, counts = _row_maxima(matrix), np.diff(matrix.indptr)
    if maxima.max() < CLEAR:
        raise InputError("rounding hides the rank of the operator: it almost has a larger kernel")
    owners = np.repeat(np.arange(len(counts)), counts)
    shares = np.abs(matrix.data) / maxima[owners]
    others = np.bincount(matrix.indices)[matrix.indices] - 1
    costs = np.where(shares >= STRONG, others - shares / 2, np.inf)
    is_cheapest = costs == np.minimum.reduceat(costs, matrix.indptr[:-1])[owners]
    places = np.flatnonzero(is_cheapest)[np.unique(owners[is_cheapest], return_index=True)[1]]
    # Rows that have lost digits wait, since they would pass their noise on. Then fill decides.
    lost = np.floor(-np.log10(maxima) / 2).clip(0)
    ranks = np.argsort(np.lexsort((ties, others[places] * counts, lost)))
    chosen = maxima >= CLEAR
    first, second = sparse.coo_array(matrix[:, matrix.indices[places]]).coords
    chosen[np.where(ranks[first] > ranks[second], first, second)[first != second]] = False
    return chosen, places[chosen]
