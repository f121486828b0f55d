"""Direct solvers for positive definite matrices, and the choice between them."""

import ctypes
import os
import platform

import numpy as np
import scipy.linalg
from scipy import sparse

from ...arrays import Matrix, dense
from ...errors import require_choice
from ...limits import memory_limit
from . import tolerances
from .base import NotDefiniteError, Solver, by_columns, upper_triangle
from .ordering import graph_of, nested_dissection
from .panels import find_panels
from .supernodal import Analysis, ZeroPivotError, require_factor_memory, return_idle_memory
from .tiered import TieredCholesky

# Both of its values mean the same. It is accepted for the scripts that set it.
FACTORISATION_VARIABLE = "ABSQOPT_FACTORISATION"


def cholesky_factor(matrix: Matrix) -> np.ndarray:
    """The dense upper triangular R with RᵀR = matrix."""
    try:
        return scipy.linalg.cholesky(dense(matrix))
    except np.linalg.LinAlgError as error:
        raise NotDefiniteError from error


def invert_triangle(upper: np.ndarray) -> np.ndarray:
    return scipy.linalg.solve_triangular(upper, np.eye(len(upper)))


def definite_solver(matrix: Matrix, verify: bool = True, dissect: bool = False) -> Solver:
    """Factorise a symmetric matrix, or raise NotDefiniteError.

    Args:
        matrix: dense or sparse. Only its upper triangle is read.
        verify: whether success must prove the matrix positive definite. With `dissect` it does.
        dissect: whether to expect heavy fill even from a narrow stencil, as in 3D.

    >>> definite_solver(sparse.diags_array([2.0, 4.0])).solve(np.ones(2)).round(12)
    array([0.5 , 0.25])
    """
    if not sparse.issparse(matrix):
        factor = cholesky_factor(matrix)
        return Solver(lambda rhs: scipy.linalg.cho_solve((factor, False), rhs))
    choice = os.environ.get(FACTORISATION_VARIABLE, "auto")
    require_choice(FACTORISATION_VARIABLE, choice, ("auto", "superlu"))
    size = matrix.shape[0]
    is_narrow = size > tolerances.NARROW_SIZE and matrix.nnz < tolerances.NARROW_STENCIL * size
    matrix = upper_triangle(matrix)  # under the same name, so that a caller's temporary is freed
    if not (np.isfinite(matrix.data).all() and (matrix.diagonal() > 0).all()):
        raise NotDefiniteError
    if is_narrow and not dissect:
        return simplicial_solver(matrix, verify)
    return_freed_memory(matrix)
    analysis = Analysis(matrix, "ldlt")
    return_freed_memory(matrix)
    is_moderate = analysis.entries <= max(tolerances.LARGE_FACTOR, tolerances.THIN_FACTOR * size)
    if is_moderate and analysis.peak_bytes <= memory_limit():
        if size > tolerances.NARROW_SIZE and analysis.entries < tolerances.LIGHT_FACTOR * size:
            return Solver(simplicial_solver(matrix, verify=True).solve, entries=analysis.entries)
        return supernodal_solver(analysis)
    require_factor_memory(8 * tolerances.LEAST_TIERED_SHARE * analysis.entries, size)
    del analysis
    graph = graph_of(matrix)
    structure = find_panels(graph, nested_dissection(graph))
    del graph
    matrix = structure.permuted_upper(matrix)
    return_freed_memory(matrix)
    return_idle_memory()
    return Solver(TieredCholesky(matrix, structure).solve)


def return_freed_memory(matrix: Matrix) -> None:
    """glibc keeps what assembly and ordering have freed, and a large factor cannot reuse that."""
    if matrix.nnz > tolerances.LARGE_MATRIX and platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).malloc_trim(0)


def simplicial_solver(upper: Matrix, verify: bool) -> Solver:
    """QDLDL, which works column by column and so has no overhead for supernodes."""
    import qdldl

    try:
        factors = qdldl.Solver(sparse.csc_matrix(upper), upper=True)
    except (ValueError, RuntimeError) as error:
        raise NotDefiniteError from error
    # Reading the pivots copies the whole factor, so it is done only on request.
    if verify and not factors.factors()[1].min() > 0:
        raise NotDefiniteError
    return Solver(by_columns(factors.solve))


def supernodal_solver(analysis: Analysis) -> Solver:
    """rslab. With positive pivots its LDLᵀ is a Cholesky factorisation, and as stable."""
    try:
        factors = analysis.factorise()
    except ZeroPivotError as error:
        raise NotDefiniteError from error
    if any(factors.pivot_signs[1:]):
        raise NotDefiniteError
    return Solver(factors.solve, entries=analysis.entries)
