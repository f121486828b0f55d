"""Users' data as fields of the shape that a problem needs."""

import numbers
from typing import Any

import numpy as np

from ..expressions.fields import Columns, Field
from ..expressions.parsing import Expression
from ..expressions.scalars import finite_number
from ..problems.problem import Problem
from .function import value_shape


def columns(field: Field, problem: Problem, what: str, order: int = 0) -> Field:
    """A field that stands for the derivatives of this order of a function of V."""
    return Columns(field, len(value_shape(problem)) + order, what)


def derivative_of(expression: Expression, problem: Problem, what: str, order: int) -> Field:
    checked = columns(expression, problem, what, order if expression.is_zero else 0)
    checked(problem.mesh.points[:1])
    return checked if expression.is_zero else expression.derivative(order)


def as_text(given: Any, what: str) -> str | None:
    """The expression for a number, or for a vector of numbers and expressions."""
    if isinstance(given, numbers.Real):
        return repr(finite_number(given, what))
    is_vector = (
        isinstance(given, tuple | list | np.ndarray) and np.iterable(given) and len(given) > 1
    )
    if is_vector and all(isinstance(entry, str | numbers.Real) for entry in given):
        return f"[{', '.join(str(as_text(entry, what)) for entry in given)}]"
    return given if isinstance(given, str) else None
