"""What all solvers share."""

import contextlib
import importlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...arrays import LinearMap, Matrix
from ...errors import InputError
from ...limits import require_memory

Solves = tuple[LinearMap, LinearMap]  # with a matrix, and with its transpose


class NotDefiniteError(ArithmeticError):
    """A symmetric matrix has turned out not to be positive definite."""


class ZeroPivotError(ArithmeticError):
    """The matrix is singular, or needs a pivot that the factorisation cannot reach."""


class LibraryError(InputError):
    """A library is missing, fails to import, or has rejected a call."""


class LDL(NamedTuple):
    """A factorised symmetric matrix."""

    solve: LinearMap
    signs: tuple[int, int, int]  # how many eigenvalues of D are positive, negative and zero


@contextlib.contextmanager
def library(module: str, package: str) -> Iterator[Any]:
    """rslab or feral. They are young, so any fault of theirs becomes a LibraryError."""
    try:
        yield importlib.import_module(module)
    except (ZeroPivotError, InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in Rust is no Exception
        cause = f"{type(error).__name__}: {error}"
        raise LibraryError(f"the library {package} is needed but unusable ({cause})") from error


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
    upper = sparse.triu(sparse.coo_array(matrix, dtype=float), format="csr")
    upper.eliminate_zeros()
    return upper
