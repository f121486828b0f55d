"""Direct solvers for any square matrix and its transpose."""

import contextlib
import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
import scipy.linalg
from scipy import sparse
from scipy.sparse.linalg import splu

from ...arrays import LinearMap, Matrix, random_vector, scale_rows, scaled
from ...errors import ConvergenceError
from . import tolerances
from .base import LibraryError, Solves, ZeroPivotError, upper_triangle
from .supernodal import supernodal_lu
from .symmetric import fast_ldl


def general_solver(
    matrix: Matrix, row_sizes: np.ndarray, column_sizes: np.ndarray
) -> tuple[LinearMap, LinearMap, bool]:
    """Solvers with a square matrix and with its transpose, and whether a pivot was zero.

    After a zero pivot they solve with a neighbouring matrix, which still reveals the kernel.
    The sizes equilibrate, so that pivoting does not depend on how the bases are scaled.
    """
    balanced = scaled(matrix, 1 / row_sizes, 1 / column_sizes)
    if not np.isfinite(balanced.data if sparse.issparse(balanced) else balanced).all():
        raise ConvergenceError("the entries of a matrix that is to be inverted have overflowed")
    solves = _factorise(balanced)
    singular = solves is None
    if solves is None:
        nudge = tolerances.SINGULAR_NUDGE * (abs(balanced).max() or 1)
        diagonal = nudge * (2 + np.tanh(random_vector(len(row_sizes))))
        solves = _factorise(balanced + sparse.diags_array(diagonal))
    if solves is None:
        raise ConvergenceError("the LU factorisation broke down")

    def unbalanced(solve: LinearMap, before: np.ndarray, after: np.ndarray) -> LinearMap:
        return lambda rhs: scale_rows(1 / after, solve(scale_rows(1 / before, rhs)))

    forward = unbalanced(solves[0], row_sizes, column_sizes)
    return forward, unbalanced(solves[1], column_sizes, row_sizes), singular


def _factorise(matrix: Matrix) -> Solves | None:
    """None stands for a zero pivot."""
    if not sparse.issparse(matrix):
        return _dense_lu(matrix)
    for solve, solve_transposed in _with_little_fill(matrix):
        forward, backward = _refined(matrix, solve), _refined(matrix.T, solve_transposed)
        if forward and backward:
            return forward, backward
    return _partially_pivoted_lu(matrix)


def _with_little_fill(matrix: Matrix) -> Iterator[Solves]:
    """Factorisations that keep to a fill-reducing order and so may be unstable, cheapest first."""
    if abs(matrix - matrix.T).max() <= tolerances.ASYMMETRY * abs(matrix).max():
        with contextlib.suppress(ZeroPivotError):
            yield (fast_ldl(upper_triangle(matrix)).solve,) * 2
    with contextlib.suppress(ZeroPivotError, LibraryError):
        yield supernodal_lu(matrix)


def _refined(matrix: Matrix, solve: LinearMap) -> LinearMap | None:
    """`solve` with as few steps of refinement as make it backward stable on a random system."""

    def refined(steps: int, rhs: np.ndarray) -> np.ndarray:
        solution = solve(rhs)
        for _ in range(steps):
            solution = solution + solve(rhs - matrix @ solution)
        return solution

    probe, norm = matrix @ random_vector(matrix.shape[0]), abs(matrix).sum(axis=1).max()
    for steps in range(tolerances.REFINEMENTS + 1):
        solution = refined(steps, probe)
        allowed = tolerances.BACKWARD_ERROR * norm * np.abs(solution).max()
        if np.abs(probe - matrix @ solution).max() <= allowed < np.inf:
            return partial(refined, steps) if steps else solve
    return None


def _partially_pivoted_lu(matrix: Matrix) -> Solves | None:
    # SuperLU can abort inside BLAS if a column has no place for a pivot. A stored zero is one.
    entries, diagonal = sparse.coo_array(matrix), np.arange(matrix.shape[0])
    places = np.r_[entries.row, diagonal], np.r_[entries.col, diagonal]
    try:
        factors = splu(sparse.csc_array((np.r_[entries.data, 0 * diagonal], places)))
    except RuntimeError as error:
        if "singular" in str(error):
            return None
        raise MemoryError(str(error)) from error
    return factors.solve, partial(factors.solve, trans="T")


def _dense_lu(matrix: np.ndarray) -> Solves | None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", scipy.linalg.LinAlgWarning)
        lu = scipy.linalg.lu_factor(matrix)
    if not lu[0].diagonal().all():
        return None
    return partial(scipy.linalg.lu_solve, lu), partial(scipy.linalg.lu_solve, lu, trans=1)
