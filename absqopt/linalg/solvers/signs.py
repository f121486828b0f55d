"""The inertia of a symmetric matrix: how many of its eigenvalues have each sign."""

import contextlib
from typing import NamedTuple

import numpy as np
import scipy.linalg
from scipy import sparse

from ...arrays import LinearMap, Matrix, dense, random_vector, scaled
from ...errors import ConvergenceError, InputError
from .base import LDL, ZeroPivotError, upper_triangle
from .symmetric import fast_ldl, stable_ldl
from .tolerances import CHECK_STEPS, MISSED_SIGN, SINGULAR_EIGENVALUE

BALANCING_SWEEPS = 8  # each halves the exponents, so eight cover sizes up to 2^256


class Inertia(NamedTuple):
    positive: int
    negative: int
    zero: int


class UndecidedInertiaError(ConvergenceError):
    """Rounding errors leave the sign of an eigenvalue open."""


def inertia(matrix: Matrix) -> Inertia:
    """Count the eigenvalues of a symmetric matrix by sign, or raise UndecidedInertiaError.

    Only its upper triangle is read. Only rows of zeros count as zero, since rounding cannot tell
    any other zero eigenvalue from a tiny one.

    A sparse matrix takes one LDLᵀ factorisation, whose accuracy is checked. If the check
    fails, a slower one with stable pivots follows, and is checked too. If the library for that
    cannot be used, an InputError says so.

    >>> inertia(sparse.csr_array([[0.0, 1.0], [1.0, 0.0]]))
    Inertia(positive=1, negative=1, zero=0)
    """
    size, upper = matrix.shape[0], upper_triangle(matrix)
    if matrix.shape != (size, size) or not np.isfinite(upper.data).all():
        raise InputError("the inertia is defined for square matrices with finite entries")
    count = _count_pivots if sparse.issparse(matrix) else _count_eigenvalues
    balanced = _balanced(upper + sparse.triu(upper, 1).T)
    positive, negative = count(balanced) if balanced.shape[0] else (0, 0)
    return Inertia(positive, negative, size - positive - negative)


def _balanced(matrix: Matrix) -> Matrix:
    """A congruent matrix without the rows of zeros, in which each row's largest entry is near 1."""
    matrix = sparse.csr_array(matrix)
    matrix.eliminate_zeros()
    kept = np.flatnonzero(np.diff(matrix.indptr))
    if len(kept) < matrix.shape[0]:
        matrix = matrix[kept][:, kept]
    for _ in range(BALANCING_SWEEPS if len(kept) else 0):
        largest = np.maximum.reduceat(np.abs(matrix.data), matrix.indptr[:-1])
        factors = np.ldexp(1.0, -(np.frexp(largest)[1] // 2))  # powers of 2 do not round
        if (factors == 1).all():
            break
        matrix = scaled(matrix, factors, factors)
    return matrix


def _count_eigenvalues(matrix: Matrix) -> tuple[int, int]:
    values = scipy.linalg.eigvalsh(dense(matrix), overwrite_a=True)
    # LAPACK's error grows slowly with the size.
    _require_regular(np.abs(values).min() / len(values) ** 0.5, matrix)
    return int(np.sum(values > 0)), int(np.sum(values < 0))


def _count_pivots(matrix: Matrix) -> tuple[int, int]:
    """By Sylvester's law, LDLᵀ has the inertia of D."""
    upper = upper_triangle(matrix)
    if upper.diagonal().all():
        with contextlib.suppress(ZeroPivotError, UndecidedInertiaError):
            return _checked(matrix, fast_ldl(upper))
    try:
        return _checked(matrix, stable_ldl(upper))
    except ZeroPivotError as error:
        raise UndecidedInertiaError("the inertia is undecided: a pivot is zero") from error


def _checked(matrix: Matrix, factors: LDL) -> tuple[int, int]:
    solve, signs = factors
    with np.errstate(all="ignore"):  # unstable factors may overflow, which fails the checks
        _require_regular(0.0 if signs[2] else _least_modulus(solve, matrix.shape[0]), matrix)
        _require_same_inertia(matrix, solve)
    return signs[:2]


def _least_modulus(solve: LinearMap, size: int) -> float:
    """The least |eigenvalue|, roughly, by inverse iteration."""
    vector = random_vector(size)
    for _ in range(3):
        vector = solve(vector / np.linalg.norm(vector))
    return float(1 / np.linalg.norm(vector))


def _require_regular(least_modulus: float, matrix: Matrix) -> None:
    if not least_modulus > SINGULAR_EIGENVALUE * abs(matrix).sum(axis=1).max():
        raise UndecidedInertiaError(
            "the inertia is undecided: the matrix is singular to working precision"
        )


def _require_same_inertia(matrix: Matrix, solve: LinearMap) -> None:
    """Check that A has the inertia of M = LDLᵀ, which `solve` inverts.

    If it has not, some matrix on the line from M to A is singular, so I − M⁻¹A has an eigenvalue
    of at least 1. Its powers then never shrink a vector below its part in that direction, and for
    a random vector that part is a standard normal number.
    """
    error = random_vector(matrix.shape[0])
    for _ in range(CHECK_STEPS):
        error = error - solve(matrix @ error)
        if np.linalg.norm(error) < MISSED_SIGN:
            return
    raise UndecidedInertiaError("the inertia is undecided: the LDLᵀ factors are too inaccurate")
