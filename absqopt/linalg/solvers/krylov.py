"""Krylov solvers, which raise unless they converge, and multigrid to precondition them."""

import importlib.util
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg, gmres

from ...arrays import LinearMap, Matrix
from ...errors import ConvergenceError
from .base import by_columns
from .symmetric import definite_solver
from .tolerances import CG_RESIDUAL, CG_STEPS, COARSEST_GRID, GMRES_CYCLES, GMRES_STEPS


def conjugate_gradients(
    apply: LinearMap, precondition: LinearMap, sizes: np.ndarray, tolerance: float = CG_RESIDUAL
) -> LinearMap:
    """A solver for a positive definite map. Residuals are measured after division by `sizes`."""
    name = "conjugate gradients"
    return _krylov(cg, name, apply, precondition, sizes, tolerance, maxiter=CG_STEPS)


def minimal_residual(
    apply: LinearMap, precondition: LinearMap, sizes: np.ndarray, tolerance: float
) -> LinearMap:
    """A solver for any invertible map."""
    limits = {"restart": GMRES_STEPS, "maxiter": GMRES_CYCLES}
    return _krylov(gmres, "GMRES", apply, precondition, sizes, tolerance, **limits)


def _krylov(
    iterate: Callable[..., tuple[np.ndarray, int]],
    name: str,
    apply: LinearMap,
    precondition: LinearMap,
    sizes: np.ndarray,
    tolerance: float,
    **options: Any,
) -> LinearMap:
    shape = (len(sizes),) * 2
    system = LinearOperator(shape, lambda x: apply(x / sizes) / sizes, dtype=float)
    preconditioner = LinearOperator(shape, lambda r: sizes * precondition(sizes * r), dtype=float)

    def solve(rhs: np.ndarray) -> np.ndarray:
        scale = np.abs(rhs / sizes).max() or 1.0  # or products of tiny residuals underflow
        solution, failed = iterate(
            system, rhs / sizes / scale, rtol=tolerance, M=preconditioner, **options
        )
        if failed or not np.isfinite(solution).all():
            raise ConvergenceError(
                f"{name} did not reach a relative residual of {tolerance:.0e} on a system of size "
                f"{len(sizes)}; it is singular or badly conditioned"
            )
        return scale * solution / sizes

    return by_columns(solve)


def multigrid_cycle(matrix: Matrix) -> LinearMap:
    """For definite matrices whose factors would fill in. Without pyamg it factorises anyway."""
    if not importlib.util.find_spec("pyamg"):
        return definite_solver(matrix)
    import pyamg

    matrix = sparse.csr_matrix(matrix, copy=True)  # pyamg reorders the entries in place
    matrix.sort_indices()
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    # Local weighting needs no spectral radius, which pyamg would find from an unseeded vector.
    smoothing = ("jacobi", {"weighting": "local"})
    levels = pyamg.smoothed_aggregation_solver(matrix, smooth=smoothing, max_coarse=COARSEST_GRID)
    return by_columns(levels.aspreconditioner().matvec)
