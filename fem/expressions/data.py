"""Given data, as users write it: numbers, expressions, callables, and lists of those."""

import inspect
import math
import numbers
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from absqopt import InputError

from .scalars import finite_number

Field: TypeAlias = Callable[[np.ndarray], np.ndarray]  # from n points to n values of any shape


def as_field(data: Any, what: str) -> Field:
    if isinstance(data, str):
        from .parsing import parse  # SymPy is slow to import, and only expressions need it

        expression = parse(data)
        return lambda points: expression.derivatives(points, 0)[:, 0]
    if isinstance(data, numbers.Real):
        value = finite_number(data, what)
        return lambda points: np.full(len(points), value)
    if isinstance(data, list | tuple) or (isinstance(data, np.ndarray) and data.ndim):
        return _stacked([as_field(entry, what) for entry in data], what)
    if callable(data):
        return _checked(data, what)
    raise InputError(
        f"{what} must be a real number, an expression or a callable, not {type(data).__name__}"
    )


def columns(field: Field, shape: tuple[int, ...], what: str) -> Field:
    """The field with its values, which must have the given shape, flattened."""

    def flattened(points: np.ndarray) -> np.ndarray:
        values = field(points)
        if values.shape[1:] != shape:
            raise InputError(
                f"{what} must have values of shape {shape} on this mesh, not {values.shape[1:]}"
            )
        return values.reshape(len(points), math.prod(shape))

    return flattened


def _stacked(entries: list[Field], what: str) -> Field:
    def stacked(points: np.ndarray) -> np.ndarray:
        values = [entry(points) for entry in entries]
        if len({value.shape for value in values}) != 1:
            raise InputError(f"{what} is not a rectangular list")
        return np.stack(values, axis=1)

    return stacked


def _checked(function: Callable[..., Any], what: str) -> Field:
    convention = "take one array of n points, of shape (n, d), and return n real values"
    try:
        inspect.signature(function).bind(None)
    except TypeError:
        raise InputError(f"the callable for {what} must {convention}") from None
    except ValueError:
        pass  # built-in functions need not have a signature

    def checked(points: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            values = np.asarray(function(points.copy()))
        if values.dtype.kind not in "biuf" or values.shape[:1] != (len(points),):
            raise InputError(
                f"the callable for {what} must {convention}, but for {len(points)} points it gave "
                f"{values.dtype} of shape {values.shape}"
            )
        return values.astype(float, copy=False)

    return checked
