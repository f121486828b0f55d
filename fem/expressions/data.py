"""Given data, as users write it: numbers, expressions, callables, and lists of those."""

import inspect
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np

from absqopt import InputError

from .fields import Constant, Field, Stacked
from .scalars import finite_number

CONVENTION = "take one array of n points, of shape (n, d), and return n real values"


def as_field(data: Any, what: str) -> Field:
    """The data as a function of points. Messages call it `what`.

    >>> as_field(["x + y", 2], "g")(np.array([[1.0, 3.0]])).tolist()
    [[4.0, 2.0]]
    """
    if isinstance(data, str):
        from .parsing import parse  # SymPy is slow to import, and only expressions need it

        return parse(data)
    if isinstance(data, numbers.Real):
        return Constant(finite_number(data, what))
    if isinstance(data, list | tuple) or (isinstance(data, np.ndarray) and data.ndim):
        return Stacked([as_field(entry, what) for entry in data], what)
    if callable(data):
        return UserFunction(data, what)
    raise InputError(
        f"{what} must be a real number, an expression or a callable, not {type(data).__name__}"
    )


class UserFunction(Field):
    """A callable whose signature and results are checked."""

    is_opaque = True

    def __init__(self, function: Callable[..., Any], what: str) -> None:
        try:
            inspect.signature(function).bind(None)
        except TypeError:
            raise InputError(f"the callable for {what} must {CONVENTION}") from None
        except ValueError:
            pass  # built-in functions need not have a signature
        self.function, self.what = function, what

    def __call__(self, points: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            values = np.asarray(self.function(points.copy()))
        if values.dtype.kind not in "biuf" or values.shape[:1] != (len(points),):
            raise InputError(
                f"the callable for {self.what} must {CONVENTION}, but for {len(points)} points it "
                f"gave {values.dtype} of shape {values.shape}"
            )
        return values.astype(float, copy=False)
