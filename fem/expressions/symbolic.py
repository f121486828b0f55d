"""The functions that expressions may use, and the evaluation of SymPy trees with NumPy."""

import functools
import math
import operator
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy

from . import intervals
from .intervals import Interval, monotone, step

MAX_EXACT_EXPONENT = 1000  # larger powers of exact numbers could take SymPy for ever
COORDINATES = sympy.symbols("x y z")


class Rules(NamedTuple):
    """How a node of a tree acts on the values of its arguments, and on their ranges."""

    on_points: Callable[..., Any]
    on_intervals: Callable[..., Interval]


RULES: dict[Any, Rules] = {
    sympy.Add: Rules(lambda *terms: sum(terms), intervals.add),
    sympy.Mul: Rules(lambda *factors: math.prod(factors), intervals.multiply),
    sympy.Pow: Rules(operator.pow, intervals.power),
}
SMOOTH: dict[str, Callable[..., Interval]] = {
    "sin": intervals.wave(np.sin, np.pi / 2),
    "cos": intervals.wave(np.cos, 0),
    "tan": intervals.tan,
    "asin": monotone(np.asin, (-1, 1), (-1, 1)),
    "acos": monotone(np.acos, (-1, 1), (-1, 1)),
    "atan": monotone(np.atan, (1j,)),
    "sinh": monotone(np.sinh),
    "cosh": intervals.cosh,
    "tanh": monotone(np.tanh),
    "asinh": monotone(np.asinh, (1j,)),
    "acosh": monotone(np.acosh, (1,), (1, np.inf)),
    "atanh": monotone(np.atanh, (-1, 1), (-1, 1)),
    "exp": intervals.exp,
    "log": intervals.log,
}
RULES |= {getattr(sympy, name): Rules(getattr(np, name), rule) for name, rule in SMOOTH.items()}


def _piecewise(name: str, rules: Rules, partials: Callable[..., Sequence]) -> Any:
    """A function with its derivative almost everywhere. SymPy's own bring in δ and conjugates."""

    def fdiff(self: Any, argindex: int = 1) -> Any:
        return sympy.S.One * partials(*self.args)[argindex - 1]

    function = type(sympy.Function)(f"real_{name}", (sympy.Function,), {"fdiff": fdiff})
    RULES[function] = rules
    return function


def _step(name: str, function: Callable[..., Any]) -> Any:
    return _piecewise(name, Rules(function, step(function)), lambda a: [0])


_sign = _step("sign", np.sign)
_floor = _step("floor", np.floor)
_is_positive = _step("is_positive", lambda a: np.heaviside(a, 0))
_is_nonnegative = _step("is_nonnegative", lambda a: np.heaviside(a, 1))
CONDITIONS = (_is_positive, _is_nonnegative)
_abs = _piecewise("abs", Rules(np.abs, intervals.absolute), lambda a: [_sign(a)])
_mod = _piecewise("mod", Rules(np.mod, intervals.mod), lambda a, b: [1, -_floor(a / b)])
_max = _piecewise(
    "max",
    Rules(np.maximum, intervals.maximum),
    lambda a, b: [(1 + _sign(a - b)) / 2, (1 - _sign(a - b)) / 2],
)
_min = _piecewise(
    "min",
    Rules(np.minimum, intervals.minimum),
    lambda a, b: [(1 - _sign(a - b)) / 2, (1 + _sign(a - b)) / 2],
)
_atan2 = _piecewise(
    "atan2",
    Rules(np.arctan2, intervals.atan2),
    lambda y, x: [x / (x**2 + y**2), -y / (x**2 + y**2)],
)
_whole_exp: Any = _piecewise("exp", RULES[sympy.exp], lambda a: [_whole_exp(a)])


def exp(a: Any) -> Any:
    """SymPy's own would split exp(x − 1000) into two factors, of which neither fits a double."""
    return _whole_exp(a) if a.is_Add else sympy.exp(a)


def less(a: Any, b: Any) -> Any:
    return _is_positive(b - a)


def at_most(a: Any, b: Any) -> Any:
    return _is_nonnegative(b - a)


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


# name: (number of arguments or None for two and more, constructor)
FUNCTIONS: dict[str, tuple[int | None, Callable[..., Any]]] = {
    **{name: (1, getattr(sympy, name)) for name in SMOOTH},
    "exp": (1, exp),
    "sqrt": (1, sympy.sqrt),
    "abs": (1, _abs),
    "pow": (2, power),
    "sign": (1, _sign),
    "floor": (1, _floor),
    "atan2": (2, _atan2),
    "hypot": (2, lambda a, b: sympy.sqrt(a**2 + b**2)),
    "mod": (2, _mod),
    "min": (None, lambda *values: functools.reduce(_min, values)),
    "max": (None, lambda *values: functools.reduce(_max, values)),
}


def switch_of(node: Any) -> Any:
    """A piecewise constant tree that jumps wherever the node has a jump or a kink, or None."""
    if node.func in (_sign, _floor, *CONDITIONS):
        return node
    if node.func in (_abs, _atan2):
        return _sign(node.args[0])
    if node.func in (_min, _max):
        return _sign(node.args[0] - node.args[1])
    return _floor(node.args[0] / node.args[1]) if node.func == _mod else None


def branches_of(node: Any) -> list[Any]:
    """The trees of which abs, min or max picks one; none for other nodes."""
    if node.func == _abs:
        return [node.args[0], -node.args[0]]
    return list(node.args) if node.func in (_min, _max) else []


def evaluate(trees: Sequence[Any], points: np.ndarray) -> np.ndarray:
    """[n, i] is tree i at point n; NaN where it is not real."""

    def apply(node: Any, arguments: list[Any]) -> Any:
        if node.is_Atom:
            return np.float64(_number(node))
        value = _rules(node).on_points(*arguments)
        if node.is_Mul:  # a false condition gives 0 even where the other factors are not finite
            for factor, argument in zip(node.args, arguments, strict=True):
                if factor.as_base_exp()[0].func in CONDITIONS:
                    value = np.where(argument == 0, 0.0, value)
        return value

    values = np.empty((len(points), len(trees)))
    for column, value in enumerate(_fold(trees, np.ascontiguousarray(points.T), apply)):
        values[:, column] = value
    return values


def enclose(trees: Sequence[Any], corners: np.ndarray) -> list[Interval]:
    """The ranges on the simplices with `corners[axis, corner, WHOLE or CORE, n]`."""

    def apply(node: Any, arguments: list[Interval]) -> Interval:
        if node.is_Atom:
            return intervals.constant(_number(node))
        return _rules(node).on_intervals(*arguments)

    return _fold(trees, [intervals.affine(values) for values in corners], apply)


def _fold(trees: Sequence[Any], coordinates: Any, apply: Callable[..., Any]) -> list[Any]:
    """Apply a rule to each node, from the leaves up. Shared subtrees are visited once."""
    known = dict(zip(COORDINATES, coordinates, strict=False))

    def walk(tree: Any) -> Any:
        if tree not in known:
            known[tree] = apply(tree, [walk(argument) for argument in tree.args])
        return known[tree]

    with np.errstate(all="ignore"):
        results = [walk(tree) for tree in trees]
    known.clear()  # `walk` refers to itself, so the arrays would wait for the garbage collector
    return results


def _number(atom: Any) -> float:
    return float(atom) if atom.is_extended_real else np.nan


def _rules(node: Any) -> Rules:
    if node.func not in RULES:
        raise NotImplementedError(str(node.func))
    return RULES[node.func]
