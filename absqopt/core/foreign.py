"""Operators of PyLops and SciPy, which know no spaces."""

import contextlib
from functools import partial
from typing import Any

import numpy as np
import pylops
import scipy.linalg
from scipy import sparse
from scipy.sparse.linalg import LinearOperator as SciPyOperator

from ..arrays import EPSILON, LinearMap, random_vector, real_array, require_dense
from ..errors import InputError, warn_of_rounding
from ..linalg.maps import Map
from ..linalg.solvers import by_columns
from ..tolerances import DOT_TEST, SAFETY, WITNESS_SAFETY

FOREIGN_OPERATORS = (pylops.LinearOperator, SciPyOperator)
SINGLE_EPSILON = float(np.finfo(np.float32).eps)


class ForeignMap(Map):
    """A wrong transpose would give a plausible wrong norm, so it is tried once."""

    def __init__(self, action: Any, what: str) -> None:
        self._action = action
        self.takes_sparse_blocks = getattr(action, "takes_sparse_blocks", False)
        rows, columns = action.shape
        self._forward = _Product(action.matvec, action.matmat, columns, what)
        try:
            self._backward = _Product(action.rmatvec, action.rmatmat, rows, what)
        except (NotImplementedError, AttributeError) as error:
            raise InputError(f"{what} must be able to apply its transpose (rmatvec)") from error
        self.roundoff = max(self._forward.roundoff, self._backward.roundoff)
        x, y = np.split(random_vector(rows + columns), [columns])
        image, coimage = self.forward(x), self.backward(y)
        tolerance = max(DOT_TEST, WITNESS_SAFETY * self.roundoff)
        if abs(y @ image - x @ coimage) > tolerance * (abs(y) @ abs(image) + abs(x) @ abs(coimage)):
            raise InputError(
                f"{what} fails the dot test: its rmatvec is not the transpose of its matvec"
            )
        _warn_of_low_precision(self.roundoff, what)

    def forward(self, x: np.ndarray) -> np.ndarray:
        if self.takes_sparse_blocks and sparse.issparse(x):
            return self._action.matmat(x)
        return self._forward(x)

    def backward(self, y: np.ndarray) -> np.ndarray:
        return self._backward(y)


class _Product:
    """The product with a foreign operator or with its transpose, as far as trials bear it out.

    `roundoff` is measured, since the dtype of an operator does not say how it computes.
    """

    def __init__(self, of_vector: LinearMap, of_block: LinearMap, size: int, what: str) -> None:
        self._of_vector, self._of_block, self.roundoff = of_vector, None, EPSILON
        block = np.outer(random_vector(size), [1, -np.pi])
        try:
            first, second = (real_array(of_vector(column.copy()), what) for column in block.T)
        except (ValueError, TypeError, IndexError) as error:
            raise InputError(f"{what} fails on a vector of length {size}: {error}") from error
        noise = _relative_error(second, -np.pi * first)
        if noise > SAFETY * SINGLE_EPSILON:
            raise InputError(f"{what} is not linear, or less accurate than single precision")
        if noise > DOT_TEST:
            self.roundoff = max(noise, SINGLE_EPSILON)
        # By default SciPy passes columns of shape (n, 1), on which a matvec may fail or go wrong.
        with contextlib.suppress(Exception):
            error_of_block = _relative_error(of_block(block), np.column_stack([first, second]))
            if error_of_block <= max(DOT_TEST, WITNESS_SAFETY * self.roundoff):
                self._of_block = of_block

    def __call__(self, x: np.ndarray) -> np.ndarray:
        if x.ndim == 1:
            return self._apply(self._of_vector, x)
        if self._of_block is None:
            return by_columns(partial(self._apply, self._of_vector))(x)
        return self._apply(self._of_block, x)

    def _apply(self, product: LinearMap, x: np.ndarray) -> np.ndarray:
        """With copies both ways, since it may work in place, or use its result's memory again."""
        if self.roundoff == EPSILON:
            return np.array(product(np.array(x, dtype=float)), dtype=float)
        sizes = np.ldexp(1.0, np.frexp(np.abs(x).max(axis=0))[1])  # single precision ends at 1e±38
        return sizes * np.asarray(product(x / sizes), dtype=float)


def _relative_error(found: np.ndarray, expected: np.ndarray) -> float:
    error = scipy.linalg.norm((np.asarray(found) - expected).ravel())
    return float(error / (scipy.linalg.norm(expected.ravel()) or 1))


def _warn_of_low_precision(roundoff: float, what: str) -> None:
    warn_of_rounding(WITNESS_SAFETY * roundoff, f"{what} computes in about single precision")


def unwrapped(action: Any) -> Any:
    """The matrix of an operator that has one; anything else as it is."""
    if isinstance(own := getattr(action, "map", None), Map) and own.matrix is not None:
        return own.matrix
    # MatrixMult would loop over the columns of a block.
    if isinstance(action, pylops.MatrixMult) and action.A.shape == action.shape:
        return action.A
    return action


def explicit(action: Any, what: str = "the operator") -> Any:
    """The matrix of any operator, in the precision that it has; anything else as it is."""
    action = unwrapped(action)
    if not isinstance(action, FOREIGN_OPERATORS):
        return action
    require_dense(action.shape, copies=3)
    product = _Product(action.matvec, action.matmat, action.shape[1], what)
    _warn_of_low_precision(product.roundoff, what)
    matrix = product(np.eye(action.shape[1]))
    return matrix if product.roundoff == EPSILON else matrix.astype(np.float32)
