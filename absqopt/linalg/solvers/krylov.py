"""Krylov solvers, which raise unless they converge."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg, gmres

from ...arrays import LinearMap
from ...errors import ConvergenceError
from .base import by_columns
from .tolerances import CG_RESIDUAL, CG_STEPS, GMRES_CYCLES, GMRES_STEPS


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
