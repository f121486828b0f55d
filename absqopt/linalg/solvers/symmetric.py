"""Direct solvers for symmetric matrices. Those by LDLᵀ take the result of `upper_triangle`."""

from functools import partial

import numpy as np
import scipy.linalg
from scipy import sparse

from ...arrays import LinearMap, Matrix, dense
from .base import (
    LDL,
    LibraryError,
    NotDefiniteError,
    ZeroPivotError,
    by_columns,
    library,
    require_factor_memory,
    upper_triangle,
)
from .supernodal import supernodal_ldl
from .tolerances import LIGHT_FACTOR, MANY_UNKNOWNS, PIVOT_THRESHOLD

FERAL_ENTRY_BYTES = 12  # an entry of the factor, with its share of indices and fronts


def cholesky_factor(matrix: Matrix) -> np.ndarray:
    """The dense upper triangular R with RᵀR = matrix."""
    try:
        return scipy.linalg.cholesky(dense(matrix))
    except np.linalg.LinAlgError as error:
        raise NotDefiniteError from error


def invert_triangle(upper: np.ndarray) -> np.ndarray:
    return scipy.linalg.solve_triangular(upper, np.eye(len(upper)))


def definite_solver(matrix: Matrix) -> LinearMap:
    """Factorise a symmetric matrix, dense or sparse, or raise NotDefiniteError.

    Only its upper triangle is read.

    >>> definite_solver(sparse.diags_array([2.0, 4.0]))(np.ones(2)).round(12)
    array([0.5 , 0.25])
    """
    if not sparse.issparse(matrix):
        factor = cholesky_factor(matrix)
        return partial(scipy.linalg.cho_solve, (factor, False))
    matrix = upper_triangle(matrix)  # under the same name, so that a caller's temporary is freed
    if not (np.isfinite(matrix.data).all() and (matrix.diagonal() > 0).all()):
        raise NotDefiniteError
    size = matrix.shape[0]
    try:
        factors = fast_ldl(matrix, LIGHT_FACTOR * size if size > MANY_UNKNOWNS else 0)
    except ZeroPivotError as error:
        raise NotDefiniteError from error
    if any(factors.signs[1:]):
        raise NotDefiniteError
    return factors.solve


def fast_ldl(upper: Matrix, supernodal_from: float = 0) -> LDL:
    """In a fill-reducing order. With positive pivots that is as stable as Cholesky's method.

    A factor with fewer entries than `supernodal_from` is made without supernodes.
    """
    try:
        return supernodal_ldl(upper, supernodal_from) or _simplicial_ldl(upper)
    except LibraryError:
        return _simplicial_ldl(upper)


def _simplicial_ldl(upper: Matrix) -> LDL:
    """By QDLDL, which works column by column, and never pivots."""
    import qdldl

    if not upper.diagonal().all():
        raise ZeroPivotError
    try:
        factors = qdldl.Solver(sparse.csc_matrix(upper), upper=True)
    except (ValueError, RuntimeError) as error:
        raise ZeroPivotError from error
    pivots = factors.factors()[1]
    positive, negative = int(np.sum(pivots > 0)), int(np.sum(pivots < 0))
    signs = positive, negative, len(pivots) - positive - negative
    return LDL(by_columns(factors.solve), signs)


def stable_ldl(upper: Matrix) -> LDL:
    """By feral, which delays a pivot until it is stable, and so copes with a zero diagonal."""
    with library("feral", "feral-solver") as feral:
        starts, columns = upper.indptr.astype(np.int64), upper.indices.astype(np.int64)
        matrix = feral.CscMatrix(upper.shape[0], starts, columns, upper.data)
        entries = feral.analyze(matrix).factor_nnz_estimate
        require_factor_memory(FERAL_ENTRY_BYTES * entries, upper.shape[0])
        solver = feral.Solver(parallel=False, pivot_threshold=PIVOT_THRESHOLD)
        try:
            status, signs = solver.factor(matrix)
        except feral.FactorError as error:
            raise ZeroPivotError from error
        if status != feral.FactorStatus.SUCCESS or signs.n_zero:
            raise ZeroPivotError
        solver.solve(np.ones(upper.shape[0]))  # while a rejection can still be named
        return LDL(solver.solve, (signs.n_pos, signs.n_neg, 0))
