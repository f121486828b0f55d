"""Direct solvers for positive definite matrices."""

import numpy as np
import scipy.linalg
from scipy import sparse

from ...arrays import Matrix, dense
from .base import NotDefiniteError, Solver, ZeroPivotError, upper_triangle
from .symmetric import fast_ldl


def cholesky_factor(matrix: Matrix) -> np.ndarray:
    """The dense upper triangular R with RᵀR = matrix."""
    try:
        return scipy.linalg.cholesky(dense(matrix))
    except np.linalg.LinAlgError as error:
        raise NotDefiniteError from error


def invert_triangle(upper: np.ndarray) -> np.ndarray:
    return scipy.linalg.solve_triangular(upper, np.eye(len(upper)))


def definite_solver(matrix: Matrix) -> Solver:
    """Factorise a symmetric matrix, dense or sparse, or raise NotDefiniteError.

    Only its upper triangle is read.

    >>> definite_solver(sparse.diags_array([2.0, 4.0])).solve(np.ones(2)).round(12)
    array([0.5 , 0.25])
    """
    if not sparse.issparse(matrix):
        factor = cholesky_factor(matrix)
        return Solver(lambda rhs: scipy.linalg.cho_solve((factor, False), rhs))
    matrix = upper_triangle(matrix)  # under the same name, so that a caller's temporary is freed
    if not (np.isfinite(matrix.data).all() and (matrix.diagonal() > 0).all()):
        raise NotDefiniteError
    try:
        factors = fast_ldl(matrix)
    except ZeroPivotError as error:
        raise NotDefiniteError from error
    if any(factors.signs[1:]):
        raise NotDefiniteError
    return Solver(factors.solve)
