"""Users' data as fields of the shape that a problem needs."""

import numbers
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from absqopt import InputError

from ..expressions.data import as_field
from ..expressions.fields import Columns, Field
from ..expressions.parsing import parse
from ..expressions.scalars import finite_number
from ..problems.problem import Problem
from .function import Function, value_shape


def columns(field: Field, problem: Problem, what: str, order: int = 0) -> Field:
    """A field that stands for the derivatives of this order of a function of V."""
    return Columns(field, len(value_shape(problem)) + order, what)


def derivatives_of(given: Any, problem: Problem, names: Sequence[str]) -> list[Field]:
    """The function and its derivatives, as far as they are known and have `names`."""
    if (text := as_text(given, names[0])) is not None:
        given = parse(text)
        columns(given, problem, names[0])(problem.mesh.points[:1])  # refuses a wrong shape
        if not given.is_zero:
            return [given.derivative(order) for order in range(len(names))]
        given = [0] * len(names)
    elif isinstance(given, Function):
        given = [partial(given.one_sided, derivative=order) for order in range(len(names))]
    elif not isinstance(given, tuple | list) or _lists_components(given, problem, names[0]):
        given = [given]
    pairs = enumerate(zip(given, names, strict=False))
    return [columns(as_field(data, what), problem, what, order) for order, (data, what) in pairs]


def _lists_components(given: Sequence[Any], problem: Problem, what: str) -> bool:
    """Or derivatives."""
    if not 1 <= len(given) <= 3:
        raise InputError(f"{what} must be a number, an expression, a callable, or (g, gradient)")
    inside = problem.mesh.points[problem.mesh.cells[:3]].mean(axis=1)
    return len(given) > 1 and as_field(given[0], what)(inside).ndim <= len(value_shape(problem))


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
