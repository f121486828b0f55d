"""What all solvers share."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...arrays import LinearMap, Matrix
from ...limits import require_memory

Solves = tuple[LinearMap, LinearMap]  # with a matrix, and with its transpose


class NotDefiniteError(ArithmeticError):
    """A symmetric matrix has turned out not to be positive definite."""


class ZeroPivotError(ArithmeticError):
    """The matrix is singular, or needs a pivot that the factorisation cannot reach."""


class LDL(NamedTuple):
    """A factorised symmetric matrix."""

    solve: LinearMap
    signs: tuple[int, int, int]  # how many eigenvalues of D are positive, negative and zero


@dataclass(frozen=True)
class Solver:
    """Solves with a positive definite matrix."""

    solve: LinearMap
    precondition: LinearMap | None = None  # a cheap approximation, if `solve` iterates


def require_factor_memory(size: float, unknowns: int) -> None:
    require_memory(size, f"the factor of a matrix of size {unknowns}")


def by_columns(solve: LinearMap) -> LinearMap:
    """Extend a map of vectors to blocks of them."""

    def solve_each(rhs: np.ndarray) -> np.ndarray:
        if rhs.ndim == 1:
            return solve(rhs)
        return np.apply_along_axis(solve, 0, rhs) if rhs.size else np.zeros(rhs.shape)

    return solve_each


def upper_triangle(matrix: Matrix) -> Matrix:
    """The nonzero entries on and above the diagonal, in sorted rows.

    Rounding leaves some entries of a symmetric matrix on one side only. The ordering and the
    factorisation both get this triangle, since an entry that the ordering missed multiplies fill.
    """
    matrix = sparse.csr_array(matrix, dtype=float)
    index = np.int32 if max(matrix.nnz, *matrix.shape) < 2**31 else np.int64
    rows = np.repeat(np.arange(matrix.shape[0], dtype=index), np.diff(matrix.indptr))
    kept = (matrix.indices >= rows) & (matrix.data != 0)
    starts = rows[kept].searchsorted(np.arange(matrix.shape[0] + 1, dtype=index)).astype(index)
    columns = matrix.indices[kept].astype(index, copy=False)
    upper = sparse.csr_array((matrix.data[kept], columns, starts), shape=matrix.shape)
    upper.sum_duplicates()
    return upper
