"""Checked arrays. These load no PyLops."""

# ruff: noqa: F401 (__init__.pyi lists what is passed on)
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
