"""Turning users' arrays into checked real matrices."""

import numbers
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from .errors import InputError
from .limits import require_memory
from .tolerances import ASYMMETRY, WITNESS_SAFETY

Matrix: TypeAlias = Any  # a NumPy array or a SciPy sparse array
LinearMap: TypeAlias = Callable[[np.ndarray], np.ndarray]  # acts on a vector or a block of columns

EPSILON = float(np.finfo(float).eps)


def real_array(data: Any, what: str) -> Matrix:
    """A finite float copy of `data`, sparse if `data` is. Exact numbers are rounded."""
    if sparse.issparse(data):
        array = sparse.csr_array(data, copy=True)
    else:
        try:
            array = np.array(data.tolist() if is_exact_matrix(data) else data)
        except ValueError as error:
            raise InputError(f"{what} is not a rectangular array: {error}") from error
    if array.dtype == object and all(map(is_number, array.flat)):
        array = _rounded(array, what)
    if array.dtype.kind == "c":
        raise InputError(f"{what} has complex entries; only real ones are supported")
    if array.dtype.kind not in "biuf":
        if names := {str(x) for entry in array.flat for x in getattr(entry, "free_symbols", ())}:
            raise InputError(
                f"{what} must hold numbers, but depends on {', '.join(sorted(names))}; "
                "substitute values, or use absqopt.symbolic"
            )
        raise InputError(f"{what} must hold numbers, not {type(data).__name__} ({array.dtype})")
    array = array.astype(float, copy=False)
    if not np.isfinite(array.data if sparse.issparse(array) else array).all():
        raise InputError(f"{what} has entries that are not finite (NaN or infinity)")
    return array


def is_number(value: Any) -> bool:
    """Whether it is a number of Python, NumPy or mpmath, or a constant expression of SymPy."""
    return isinstance(value, numbers.Number) or getattr(value, "is_number", False) is True


def is_exact_matrix(data: Any) -> bool:
    """Whether it is a matrix of SymPy or mpmath. These have columns in place of vectors."""
    return all(hasattr(data, name) for name in ("rows", "cols", "tolist"))


def _rounded(entries: np.ndarray, what: str) -> np.ndarray:
    try:
        values = np.array([complex(entry) for entry in entries.flat]).reshape(entries.shape)
    except (OverflowError, TypeError) as error:
        raise InputError(f"{what} has an entry that is no finite float: {error}") from error
    return values if values.imag[np.isfinite(values)].any() else values.real.copy()


def real_matrix(data: Any, what: str) -> Matrix:
    """The same as `real_array`, which must have two axes. `what` names it in errors."""
    matrix = real_array(data, what)
    if matrix.ndim != 2:
        raise InputError(f"{what} must be a matrix, but has shape {matrix.shape}")
    return matrix


def symmetric_matrix(data: Any, what: str) -> Matrix:
    matrix = real_matrix(data, what)
    if matrix.shape[0] != matrix.shape[1] or matrix.shape[0] == 0:
        raise InputError(f"{what} must be square and not empty, but has shape {matrix.shape}")
    size = np.sqrt(np.abs(matrix.diagonal()))
    size[size == 0] = 1
    skew = abs(scaled(matrix - matrix.T, 1 / size, 1 / size))
    is_single = getattr(data, "dtype", None) == np.float32
    if skew.max() > (WITNESS_SAFETY * np.finfo(np.float32).eps if is_single else ASYMMETRY):
        i, j = np.unravel_index(skew.argmax(), skew.shape)
        raise InputError(
            f"{what} is not symmetric: entry ({i}, {j}) is {matrix[i, j]:.12g}, "
            f"entry ({j}, {i}) is {matrix[j, i]:.12g}"
        )
    return (matrix + matrix.T) / 2


def frozen(matrix: Matrix) -> Matrix:
    """Make the entries read-only, since results that rest on them are cached."""
    if sparse.issparse(matrix):
        matrix.sum_duplicates()  # which SciPy would otherwise do in place later
    (matrix.data if sparse.issparse(matrix) else matrix).flags.writeable = False
    return matrix


def dense(matrix: Matrix) -> np.ndarray:
    """A NumPy array with these entries, unless it is over the memory limit."""
    if not sparse.issparse(matrix):
        return matrix
    require_dense(matrix.shape)
    return matrix.toarray()


def require_dense(shape: tuple[int, int], copies: int = 1) -> None:
    """Refuse work on so many dense matrices of this shape if they are over the memory limit."""
    require_memory(
        8.0 * copies * shape[0] * shape[1], f"dense work of size {shape[0]} × {shape[1]}"
    )


def scaled(matrix: Matrix, rows: np.ndarray, columns: np.ndarray) -> Matrix:
    """diag(rows) · matrix · diag(columns)."""
    if not sparse.issparse(matrix):
        return rows[:, None] * matrix * columns
    result = sparse.csr_array(matrix, copy=True)
    result.data *= np.repeat(rows, np.diff(result.indptr))
    result.data *= columns[result.indices]
    return result


def scale_rows(factors: np.ndarray, block: np.ndarray) -> np.ndarray:
    return (factors * block.T).T


def random_vector(size: int) -> np.ndarray:
    """Normally distributed entries, and always the same ones, so that results repeat."""
    return np.random.default_rng(0).standard_normal(size)
