"""Checked arrays. These load no PyLops."""

from ..arrays import (
    EPSILON,
    Matrix,
    dense,
    frozen,
    random_vector,
    real_array,
    real_matrix,
    require_dense,
    scaled,
)

__all__ = [
    "EPSILON",
    "Matrix",
    "dense",
    "frozen",
    "random_vector",
    "real_array",
    "real_matrix",
    "require_dense",
    "scaled",
]
