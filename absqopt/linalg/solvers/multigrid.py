"""Algebraic multigrid, for positive definite matrices whose factors would fill in."""

import importlib.util

import numpy as np
from scipy import sparse

from ...arrays import Matrix
from .base import Solver, by_columns
from .definite import definite_solver
from .krylov import conjugate_gradients
from .tolerances import COARSEST_GRID


def multigrid_solver(matrix: Matrix) -> Solver:
    """Conjugate gradients with multigrid; a factorisation on platforms without pyamg."""
    if not importlib.util.find_spec("pyamg"):
        return definite_solver(matrix)
    import pyamg

    matrix = sparse.csr_matrix(matrix, copy=True)  # pyamg reorders the entries in place
    matrix.sort_indices()
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    # Local weighting needs no spectral radius, which pyamg would find from an unseeded vector.
    smoothing = ("jacobi", {"weighting": "local"})
    levels = pyamg.smoothed_aggregation_solver(matrix, smooth=smoothing, max_coarse=COARSEST_GRID)
    cycle = by_columns(levels.aspreconditioner().matvec)
    return Solver(conjugate_gradients(matrix.dot, cycle, np.sqrt(matrix.diagonal())), cycle)
