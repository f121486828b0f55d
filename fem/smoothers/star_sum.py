"""A sum of maps, one on each star, applied without multiplying it out."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from absqopt.toolkit import Matrix

from ..spaces.assembly import number_kept, selection, weighted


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
        if groups:  # then only a few rows are needed
            gram = weighted(np.diff(local_inverses.indptr).clip(max=1.0), gram)
        self._steps, self._gram, self._groups = local_inverses, gram, groups

    def _matmat(self, block: np.ndarray) -> np.ndarray:
        if sparse.issparse(block):
            return self._of_sparse(sparse.csr_array(block))
        result = self._steps @ (self._gram @ block)
        for step, inside, around in self._groups:
            _add_products(result, inside, step, block, around)
        return result

    def _rmatmat(self, block: np.ndarray) -> np.ndarray:
        result = self._gram.T @ (self._steps @ block)  # the latter is symmetric
        for step, inside, around in self._groups:
            _add_products(result, around, step.T, block, inside)
        return result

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
        rows, terms = [near], [change]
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
    else:
        np.add.at(result, rows.ravel(), (block.take(columns) @ matrix.T).ravel())
