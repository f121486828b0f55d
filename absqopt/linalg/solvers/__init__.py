"""Factorisations and linear solvers. Nothing else in the project solves a global system."""

import importlib.util
import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg, gmres, splu

from ...arrays import LinearMap, Matrix, dense, random_vector, scale_rows, scaled
from ...errors import ConvergenceError, require_choice
from .cholesky import SupernodalCholesky
from .supernodes import find_supernodes, nested_dissection

FACTORISATION_VARIABLE = "ABSQOPT_FACTORISATION"
HEAVY_FILL = 220  # entries per column of a factor; below that, SuperLU's solves are faster
LARGE_FACTOR = 6e7  # entries from which memory decides


class NotDefiniteError(ArithmeticError):
    """A symmetric matrix has turned out not to be positive definite."""


@dataclass(frozen=True)
class Solver:
    """Solves with a positive definite matrix."""

    solve: LinearMap
    precondition: LinearMap | None = None  # a cheap approximation, if `solve` iterates


def uses_cholmod() -> bool:
    choice = os.environ.get(FACTORISATION_VARIABLE, "auto")
    require_choice(FACTORISATION_VARIABLE, choice, ("auto", "superlu"))
    return choice == "auto" and importlib.util.find_spec("cvxopt") is not None


def cholesky_factor(matrix: Matrix) -> np.ndarray:
    """The dense upper triangular R with RᵀR = matrix."""
    try:
        return scipy.linalg.cholesky(dense(matrix))
    except np.linalg.LinAlgError as error:
        raise NotDefiniteError from error


def invert_triangle(upper: np.ndarray) -> np.ndarray:
    return scipy.linalg.solve_triangular(upper, np.eye(len(upper)))


def definite_solver(matrix: Matrix, verify: bool = True, dissect: bool = False) -> Solver:
    """Factorise a symmetric matrix. With `verify`, success proves it positive definite.

    `dissect` orders by nested dissection, which takes longer but fills in far less in 3D.
    """
    if not sparse.issparse(matrix):
        factor = cholesky_factor(matrix)
        return Solver(lambda rhs: scipy.linalg.cho_solve((factor, False), rhs))
    if matrix.shape[0] <= 2000:
        return _superlu_symmetric(matrix, verify, "MMD_AT_PLUS_A")
    if not dissect and matrix.shape[0] > 40_000 and matrix.nnz < 6 * matrix.shape[0]:
        return _simplicial_ldl(matrix, verify)
    if not dissect:
        # Supernodes pay where there is much fill. For narrow stencils SuperLU's solves are faster.
        if uses_cholmod() and matrix.nnz > 8 * matrix.shape[0]:
            return _cholmod(matrix, None)
        return _superlu_symmetric(matrix, verify, "MMD_AT_PLUS_A")
    order = nested_dissection(matrix)
    structure = find_supernodes(matrix, order)
    is_heavy = structure.entries > HEAVY_FILL * len(order)
    if structure.entries > LARGE_FACTOR or (is_heavy and not uses_cholmod()):
        matrix = structure.permuted_upper(matrix)
        try:
            return Solver(SupernodalCholesky(matrix, structure).solve)
        except np.linalg.LinAlgError as error:
            raise NotDefiniteError from error
    if uses_cholmod():
        return _cholmod(matrix, order)
    matrix = matrix[order][:, order]  # in its place, so that a caller's temporary is freed
    solve = _superlu_symmetric(matrix, verify, "NATURAL").solve
    back = np.argsort(order)
    return Solver(lambda rhs: solve(rhs[order])[back])


def _simplicial_ldl(matrix: Matrix, verify: bool) -> Solver:
    """The fastest on the narrowest stencils, by its ordering and by storing one factor only."""
    import qdldl

    try:
        factors = qdldl.Solver(sparse.csc_matrix(matrix))
    except (ValueError, RuntimeError) as error:
        raise NotDefiniteError from error
    if verify and not factors.factors()[1].min() > 0:
        raise NotDefiniteError
    return Solver(_by_columns(factors.solve))


def _superlu_symmetric(matrix: Matrix, verify: bool, ordering: str) -> Solver:
    try:
        factors = splu(
            sparse.csr_array(matrix).T,
            permc_spec=ordering,
            diag_pivot_thresh=0,
            options={"SymmetricMode": True},
        )
    except RuntimeError as error:
        if "singular" in str(error):
            raise NotDefiniteError from error
        raise MemoryError(str(error)) from error
    # Without row exchanges LU is LDLᵀ. Reading U copies it, so only a caller who doubts pays.
    if (factors.perm_r != factors.perm_c).any() or (verify and not factors.U.diagonal().min() > 0):
        raise NotDefiniteError
    # SuperLU's transposed solve is the faster one for a single vector.
    return Solver(lambda rhs: factors.solve(rhs, "T" if rhs.ndim == 1 else "N"))


def _cholmod(matrix: Matrix, order: np.ndarray | None) -> Solver:
    import cvxopt
    from cvxopt import cholmod

    # Row by row, the upper triangle is the lower one in the column order that cvxopt wants.
    upper = sparse.triu(matrix, format="csr")
    upper.sort_indices()
    upper = upper.tocoo()
    rows, columns = (cvxopt.matrix(index.astype(np.int64)) for index in (upper.col, upper.row))
    lower = cvxopt.spmatrix(cvxopt.matrix(upper.data), rows, columns, matrix.shape)
    del upper, rows, columns
    saved = dict(cholmod.options)
    # Only the supernodal code is LLᵀ, which fails on indefinite matrices as it should.
    cholmod.options.update(supernodal=2)
    try:
        ordering = {} if order is None else {"p": cvxopt.matrix(order)}
        factor = cholmod.symbolic(lower, **ordering)
        cholmod.numeric(lower, factor)
    except ArithmeticError as error:
        raise NotDefiniteError from error
    finally:
        cholmod.options.clear()
        cholmod.options.update(saved)

    def solve(rhs: np.ndarray) -> np.ndarray:
        solution = cvxopt.matrix(np.asfortranarray(rhs, dtype=float))
        cholmod.solve(factor, solution)
        return np.asarray(solution).reshape(rhs.shape)

    return Solver(solve)


def multigrid_solver(matrix: Matrix) -> Solver:
    """Conjugate gradients with algebraic multigrid, for matrices whose factors would fill in."""
    import pyamg

    matrix = sparse.csr_matrix(matrix, copy=True)  # pyamg reorders the entries in place
    matrix.sort_indices()
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    # Local weighting needs no spectral radius, which pyamg would find from an unseeded vector.
    smoothing = ("jacobi", {"weighting": "local"})
    levels = pyamg.smoothed_aggregation_solver(matrix, smooth=smoothing, max_coarse=300)
    cycle = _by_columns(levels.aspreconditioner().matvec)
    return Solver(conjugate_gradients(matrix.dot, cycle, np.sqrt(matrix.diagonal())), cycle)


def general_solver(
    matrix: Matrix, row_sizes: np.ndarray, column_sizes: np.ndarray
) -> tuple[LinearMap, LinearMap, bool]:
    """Solvers with a square matrix and with its transpose, and whether a pivot was zero.

    After a zero pivot they solve with a neighbouring matrix, which still reveals the kernel.
    The sizes equilibrate, so that pivoting does not depend on how the bases are scaled.
    """
    balanced = scaled(matrix, 1 / row_sizes, 1 / column_sizes)
    solve = _if_definite(balanced) or _pivoted_lu(balanced)
    singular = solve is None
    if solve is None:
        nudge = 1e-13 * (abs(balanced).max() or 1) * (2 + np.tanh(random_vector(len(row_sizes))))
        solve = _pivoted_lu(balanced + sparse.diags_array(nudge))
    if solve is None:
        raise ConvergenceError("the LU factorisation broke down")

    def unbalanced(before: np.ndarray, after: np.ndarray, transposed: bool) -> LinearMap:
        return lambda rhs: scale_rows(1 / after, solve(scale_rows(1 / before, rhs), transposed))

    forward = unbalanced(row_sizes, column_sizes, False)
    return forward, unbalanced(column_sizes, row_sizes, True), singular


def _if_definite(matrix: Matrix) -> Callable[[np.ndarray, bool], np.ndarray] | None:
    """Most forms are, and pivoting would multiply the fill."""
    if not sparse.issparse(matrix) or abs(matrix - matrix.T).max() > 1e-15 * abs(matrix).max():
        return None
    try:
        solve = definite_solver(matrix, dissect=True).solve
    except NotDefiniteError:
        return None
    return lambda rhs, transposed: solve(rhs)


def _pivoted_lu(matrix: Matrix) -> Callable[[np.ndarray, bool], np.ndarray] | None:
    if sparse.issparse(matrix):
        try:
            factors = splu(sparse.csc_array(matrix))
        except RuntimeError:
            return None
        return lambda rhs, transposed: factors.solve(rhs, "T" if transposed else "N")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", scipy.linalg.LinAlgWarning)
        lu = scipy.linalg.lu_factor(matrix)
    if not lu[0].diagonal().all():
        return None
    return lambda rhs, transposed: scipy.linalg.lu_solve(lu, rhs, trans=int(transposed))


def conjugate_gradients(
    apply: LinearMap, precondition: LinearMap, sizes: np.ndarray, tolerance: float = 1e-13
) -> LinearMap:
    """A solver for a positive definite map. Residuals are measured after division by `sizes`."""
    return _krylov(cg, "conjugate gradients", apply, precondition, sizes, tolerance, maxiter=2000)


def minimal_residual(
    apply: LinearMap, precondition: LinearMap, sizes: np.ndarray, tolerance: float
) -> LinearMap:
    """A solver for any invertible map."""
    return _krylov(gmres, "GMRES", apply, precondition, sizes, tolerance, restart=100, maxiter=20)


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

    return _by_columns(solve)


def _by_columns(solve: LinearMap) -> LinearMap:
    return lambda rhs: solve(rhs) if rhs.ndim == 1 else np.apply_along_axis(solve, 0, rhs)
