"""A sparse basis of the solutions of linear conditions that couple the whole mesh."""

import os

import numpy as np
import scipy.linalg
from scipy import sparse

from absqopt import InputError
from absqopt.toolkit import Matrix, dense, require_dense

from ..tolerances import DEPENDENT, INDEPENDENT
from .assembly import selection

NULL_SPACE_VARIABLE = "ABSQOPT_MAX_NULL_SPACE"
NULL_SPACE_LIMIT = 4000


def null_space(conditions: Matrix, what: str, advice: str) -> Matrix:
    """Each column sets one free variable to 1. The rows must have entries of size about 1."""
    rows, size = conditions.shape
    limit = os.environ.get(NULL_SPACE_VARIABLE, str(NULL_SPACE_LIMIT))
    if not limit.isdecimal():
        raise InputError(f"{NULL_SPACE_VARIABLE} must be a positive integer, not {limit!r}")
    if size > int(limit):
        raise InputError(
            f"{what} needs a dense null space in {size} variables; the limit is {limit}: "
            f"raise it with {NULL_SPACE_VARIABLE}={size}, or {advice}"
        )
    if conditions.nnz == 0:
        return sparse.eye_array(size, format="csr")
    require_dense((max(rows, size), size), copies=6)
    triangle, order = scipy.linalg.qr(dense(conditions), mode="r", pivoting=True)
    rank = int(is_independent(np.abs(triangle.diagonal()), what).sum())
    bound = -scipy.linalg.solve_triangular(triangle[:rank, :rank], triangle[:rank, rank:])
    bound[np.abs(bound) < DEPENDENT] = 0
    stacked = sparse.vstack([sparse.csr_array(bound), sparse.eye_array(size - rank)], format="csr")
    return selection(np.argsort(order), size) @ stacked


def is_independent(singular_values: np.ndarray, what: str) -> np.ndarray:
    """Which singular values of normalised conditions are not zero."""
    if ((singular_values > DEPENDENT) & (singular_values < INDEPENDENT)).any():
        raise InputError(
            f"{what} has conditions that are so nearly dependent that rounding does not tell; "
            "very thin cells, or points given with too few digits, do that"
        )
    return singular_values >= INDEPENDENT
