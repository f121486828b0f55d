"""A sum of maps, one on each star, applied without multiplying it out."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from absqopt.toolkit import Matrix

from ..spaces.assembly import number_kept, selection

SMALL_PRODUCT = 1_000_000  # multiplications; up to there BLAS does not copy its factors


class EqualStars(NamedTuple):
    """Stars that share one dense projection. Each has a row in `inside` and in `around`."""

    projection: np.ndarray  # from the coefficients `around` a star to those `inside` it
    inside: np.ndarray
    around: np.ndarray


class StarSum(LinearOperator):
    """Σ_z P_z, where the stars that are not in `groups` sum to `local_inverses` @ `gram`.

    Meshes that repeat themselves need the most Lanczos steps, as their eigenvalues crowd. There
    a few small matrices serve all stars, which is several times as fast as a sparse product.
    """

    takes_sparse_blocks = True  # so that a certificate can multiply it out

    def __init__(self, groups: list[EqualStars], local_inverses: Matrix, gram: Matrix) -> None:
        super().__init__(float, gram.shape)
        self._rows = np.flatnonzero(np.diff(local_inverses.indptr))
        if len(self._rows) < gram.shape[0]:
            local_inverses, gram = local_inverses[self._rows][:, self._rows], gram[self._rows]
        self._steps, self._gram, self._groups = local_inverses, gram, groups

    def _matmat(self, block: np.ndarray) -> np.ndarray:
        if sparse.issparse(block):
            return self._of_sparse(sparse.csr_array(block))
        result = np.zeros(block.shape)
        result[self._rows] = self._steps @ (self._gram @ block)
        for step, inside, around in self._groups:
            _add_products(result, inside, step, block, around)
        return result

    def _rmatmat(self, block: np.ndarray) -> np.ndarray:
        result = np.zeros(block.shape)
        columns, transposed = self._transposed_gram
        result[columns] = transposed @ (self._steps @ block[self._rows])  # which is symmetric
        for step, inside, around in self._groups:
            _add_products(result, around, step.T, block, inside)
        return result

    @cached_property
    def _transposed_gram(self) -> tuple[np.ndarray | slice, Matrix]:
        """Where its rows go. Beside groups, only a few have entries."""
        if not self._groups:
            return slice(None), self._gram.T
        columns = np.unique(self._gram.indices)
        return columns, self._gram[:, columns].T

    @cached_property
    def _gram_by_columns(self) -> Matrix:
        return self._gram.tocsc()

    def _of_sparse(self, block: Matrix) -> Matrix:
        """For a few nearby columns, by dense products on the stars that they reach."""
        dim, width = block.shape
        is_filled = np.diff(block.indptr) > 0
        filled, places = np.flatnonzero(is_filled), number_kept(is_filled)
        values = np.vstack([block[filled].toarray(), np.zeros(width)])  # the last is for place −1
        near, image = _where_reached(self._gram_by_columns[:, filled], values[:-1])
        near, change = _where_reached(self._steps[near].T, image)
        rows, terms = [self._rows[near]], [change]
        for step, inside, around in self._groups:
            stars = is_filled[around].any(axis=1)
            rows.append(inside[stars].ravel())
            terms.append((step @ values[places[around[stars]]]).reshape(-1, width))
        reached, total = _where_reached(selection(np.concatenate(rows), dim).T, np.vstack(terms))
        starts = np.zeros(dim + 1, dtype=np.int32)
        starts[reached + 1] = width
        columns = np.tile(np.arange(width, dtype=np.int32), len(reached))
        return sparse.csr_array(
            (total.ravel(), columns, starts.cumsum(dtype=np.int32)), block.shape
        )

    _matvec, _rmatvec = _matmat, _rmatmat


def _where_reached(matrix: Matrix, block: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows in which a CSC matrix has entries, and those rows of `matrix @ block`."""
    rows = np.flatnonzero(np.bincount(matrix.indices))
    return rows, matrix[rows] @ block


def _add_products(
    result: np.ndarray, rows: np.ndarray, matrix: np.ndarray, block: np.ndarray, columns: np.ndarray
) -> None:
    """result[rows[z]] += matrix @ block[columns[z]] for each star z."""
    if block.ndim > 1:  # where `add.at` is slow
        products = matrix @ block[columns]
        result += selection(rows, len(result)).T @ products.reshape(rows.size, -1)
        return
    transposed, count = matrix.T.copy(), max(SMALL_PRODUCT // matrix.size, 1)
    for start in range(0, len(rows), count):
        entries = block.take(columns[start : start + count], mode="wrap")  # which checks no index
        np.add.at(result, rows[start : start + count].ravel(), entries.dot(transposed).ravel())
