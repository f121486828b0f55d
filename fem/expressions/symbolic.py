"""The functions that expressions may use, and the evaluation of SymPy trees with NumPy."""

import functools
import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy

MAX_EXACT_EXPONENT = 1000  # larger powers of exact numbers could take SymPy for ever
COORDINATES = sympy.symbols("x y z")
NUMERIC: dict[Any, Callable[..., Any]] = {
    sympy.Add: lambda *terms: sum(terms),
    sympy.Mul: lambda *factors: functools.reduce(operator.mul, factors),
    sympy.Pow: operator.pow,
}


def _smooth(name: str) -> Any:
    NUMERIC[getattr(sympy, name)] = getattr(np, name)
    return getattr(sympy, name)


def _piecewise(name: str, numeric: Callable[..., Any], partials: Callable[..., Sequence]) -> Any:
    """A function with its derivative almost everywhere. SymPy's own bring in δ and conjugates."""

    def fdiff(self: Any, argindex: int = 1) -> Any:
        return sympy.S.One * partials(*self.args)[argindex - 1]

    function = type(sympy.Function)(f"real_{name}", (sympy.Function,), {"fdiff": fdiff})
    NUMERIC[function] = numeric
    return function


_sign = _piecewise("sign", np.sign, lambda a: [0])
_floor = _piecewise("floor", np.floor, lambda a: [0])
_max = _piecewise("max", np.maximum, lambda a, b: [(1 + _sign(a - b)) / 2, (1 - _sign(a - b)) / 2])
_min = _piecewise("min", np.minimum, lambda a, b: [(1 - _sign(a - b)) / 2, (1 + _sign(a - b)) / 2])
_atan2 = _piecewise("atan2", np.arctan2, lambda y, x: [x / (x**2 + y**2), -y / (x**2 + y**2)])


def _comparison(name: str, holds: Callable[..., Any]) -> Any:
    def numeric(a: Any, b: Any) -> Any:
        return np.where(np.isnan(a) | np.isnan(b), np.nan, holds(a, b))

    return _piecewise(name, numeric, lambda a, b: [0, 0])


less = _comparison("less", operator.lt)
at_most = _comparison("at_most", operator.le)
CONDITIONS = (less, at_most)
_abs = _piecewise("abs", np.abs, lambda a: [_sign(a)])


def negation(value: Any) -> Any:
    return at_most(_abs(value), 0)


def conjunction(*values: Any) -> Any:
    return sympy.Mul(*(v if v.func in CONDITIONS else less(0, _abs(v)) for v in values))


def disjunction(*values: Any) -> Any:
    return negation(conjunction(*map(negation, values)))


def power(base: Any, exponent: Any) -> Any:
    if exponent.is_Number:
        value = float(exponent)
        if base.is_Number:
            return sympy.Float(math.pow(float(base), value))
        # x² must stay a polynomial, or its derivatives would divide by x.
        if value.is_integer() and abs(value) <= MAX_EXACT_EXPONENT:
            return base ** sympy.Integer(int(value))
    return base**exponent


def conditions_of(tree: Any) -> list[Any]:
    """The factors that switch a product off, even where its other factors are not finite."""
    factors = [
        factor.base if factor.is_Pow and factor.exp.is_positive else factor for factor in tree.args
    ]
    return [factor for factor in factors if factor.func in CONDITIONS] if tree.is_Mul else []


_SMOOTH = "sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh exp log"

# name: (number of arguments or None for two and more, constructor)
FUNCTIONS: dict[str, tuple[int | None, Callable[..., Any]]] = {
    **{name: (1, _smooth(name)) for name in _SMOOTH.split()},
    "sqrt": (1, sympy.sqrt),
    "abs": (1, _abs),
    "pow": (2, power),
    "sign": (1, _sign),
    "floor": (1, _floor),
    "atan2": (2, _atan2),
    "hypot": (2, lambda a, b: sympy.sqrt(a**2 + b**2)),
    "mod": (2, _piecewise("mod", np.mod, lambda a, b: [1, -_floor(a / b)])),
    "min": (None, lambda *values: functools.reduce(_min, values)),
    "max": (None, lambda *values: functools.reduce(_max, values)),
}


def evaluate(trees: Sequence[Any], points: np.ndarray) -> np.ndarray:
    """[n, i] is tree i at point n; NaN where it is not real. Shared subtrees are evaluated once."""
    known = dict(zip(COORDINATES, np.ascontiguousarray(points.T), strict=False))

    def walk(tree: Any) -> Any:
        if tree not in known:
            if tree.is_Atom:
                known[tree] = np.float64(float(tree) if tree.is_extended_real else np.nan)
            elif tree.func in NUMERIC:
                known[tree] = NUMERIC[tree.func](*map(walk, tree.args))
                for condition in conditions_of(tree):
                    known[tree] = np.where(walk(condition) == 0, 0.0, known[tree])
            else:
                raise NotImplementedError(str(tree.func))
        return known[tree]

    values = np.empty((len(points), len(trees)))
    with np.errstate(all="ignore"):
        for column, tree in enumerate(trees):
            values[:, column] = walk(tree)
    known.clear()  # `walk` refers to itself, so the arrays would wait for the garbage collector
    return values
