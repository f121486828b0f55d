"""Users' matrices as exact ones over one field."""

from typing import Any

import numpy as np
import sympy
from sympy.polys.constructor import construct_domain
from sympy.polys.matrices import DomainMatrix

from ..errors import InputError

MAX_LENGTH = 100
MAX_DIGITS = 12  # a float with more was rounded, and does not tell which number was meant


def exact_matrix(data: Any, what: str) -> sympy.Matrix:
    data = data.toarray() if hasattr(data, "toarray") else data
    rows = np.array(data.tolist() if hasattr(data, "tolist") else data, dtype=object)
    if rows.ndim != 2 or not rows.size:
        raise InputError(f"{what} must be a matrix with rows of equal length, and not empty")
    if max(rows.shape) > MAX_LENGTH:
        raise InputError(f"{what} has shape {rows.shape}, over the limit of {MAX_LENGTH}")
    return sympy.Matrix([[_exact(entry, what) for entry in row] for row in rows])


def _exact(entry: Any, what: str) -> sympy.Expr:
    try:
        value = sympy.sympify(entry, strict=True)  # which parses no text
    except sympy.SympifyError:
        value = None
    if not isinstance(value, sympy.Expr):
        raise InputError(f"{what} has the entry {entry!r}, which is no number or SymPy expression")
    if value.is_real is False or value.has(sympy.I, sympy.nan):
        raise InputError(f"{what} has the entry {entry}, which is not a finite real number")
    for number in value.atoms(sympy.Float):
        decimal = sympy.Rational(str(sympy.Float(number, MAX_DIGITS)))
        if not (number - decimal).is_zero:  # in the precision of that number
            raise InputError(
                f"{what} has the rounded number {number}; give it exactly, as a Fraction or with "
                "SymPy's Rational, sqrt or cos"
            )
        value = value.xreplace({number: decimal})
    return value


def over_one_field(matrices: list[sympy.Matrix]) -> list[DomainMatrix]:
    """The field takes sin α and cos α for unrelated, so only `simplified` can tell what is zero."""
    entries = [entry for matrix in matrices for entry in matrix]
    if all(entry.is_number and entry.is_algebraic for entry in entries):
        expanded = [entry.expand() for entry in entries]  # SymPy fails on a power of a hidden zero
        field, elements = construct_domain(expanded, field=True, extension=True)
    else:  # numbers such as π count as symbols
        fractions, elements = sympy.sfield(entries, domain=sympy.QQ)
        field = fractions.to_domain()
    remaining = iter(elements)
    return [
        DomainMatrix.from_list_flat([next(remaining) for _ in matrix], matrix.shape, field)
        for matrix in matrices
    ]


def simplified(value: sympy.Expr) -> sympy.Expr:
    """In factors, so that roots of squares become absolute values."""
    if value.is_number and value.is_algebraic:
        return value
    above, below = sympy.fraction(sympy.cancel(value))
    return _shortest(above) / _shortest(below)


def _shortest(value: sympy.Expr) -> sympy.Expr:
    return min(map(sympy.factor, (sympy.simplify(value), value)), key=sympy.count_ops)
