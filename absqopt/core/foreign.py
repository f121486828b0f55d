"""Operators of PyLops and SciPy, which know no spaces."""

from typing import Any

import numpy as np
import pylops
from scipy import sparse
from scipy.sparse.linalg import LinearOperator as SciPyOperator

from ..arrays import random_vector, real_array, require_dense
from ..errors import InputError
from ..linalg.maps import Map
from ..tolerances import DOT_TEST

FOREIGN_OPERATORS = (pylops.LinearOperator, SciPyOperator)


class ForeignMap(Map):
    """A wrong transpose would give a plausible wrong norm, so it is tried once."""

    def __init__(self, action: Any, what: str) -> None:
        self._action = action
        self.takes_sparse_blocks = getattr(action, "takes_sparse_blocks", False)
        x, y = np.split(random_vector(sum(action.shape)), [action.shape[1]])
        try:
            image, coimage = real_array(action.matvec(x), what), real_array(action.rmatvec(y), what)
        except (NotImplementedError, AttributeError) as error:
            raise InputError(f"{what} must be able to apply its transpose (rmatvec)") from error
        if abs(y @ image - x @ coimage) > DOT_TEST * (abs(y) @ abs(image) + abs(x) @ abs(coimage)):
            raise InputError(
                f"{what} fails the dot test: its rmatvec is not the transpose of its matvec"
            )

    def forward(self, x: np.ndarray) -> np.ndarray:
        if self.takes_sparse_blocks and sparse.issparse(x):
            return self._action.matmat(x)
        return np.asarray((self._action.matvec if x.ndim == 1 else self._action.matmat)(x), float)

    def backward(self, y: np.ndarray) -> np.ndarray:
        return np.asarray((self._action.rmatvec if y.ndim == 1 else self._action.rmatmat)(y), float)


def unwrapped(action: Any) -> Any:
    """The matrix of an operator that has one; anything else as it is."""
    if isinstance(own := getattr(action, "map", None), Map) and own.matrix is not None:
        return own.matrix
    # MatrixMult would loop over the columns of a block.
    if isinstance(action, pylops.MatrixMult) and action.A.shape == action.shape:
        return action.A
    return action


def explicit(action: Any) -> Any:
    """The matrix of any operator; anything else as it is."""
    action = unwrapped(action)
    if not isinstance(action, FOREIGN_OPERATORS):
        return action
    require_dense(action.shape, copies=3)
    return action.matmat(np.eye(action.shape[1]))
