"""Arithmetic in x, y, z: parsed against a whitelist, and never run as Python."""

import ast
import contextlib
import itertools
import math
import operator
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import sympy
from sympy.core.parameters import distribute

from absqopt import InputError

from .fields import Field
from .formulas import Symbolic
from .spelling import as_python, omission
from .symbolic import (
    COORDINATES,
    FUNCTIONS,
    at_most,
    conjunction,
    disjunction,
    evaluate,
    less,
    negation,
    power,
)

MAX_LENGTH = 5000
NAMES = {str(symbol): symbol for symbol in COORDINATES} | {
    "pi": sympy.Float(math.pi),
    "e": sympy.Float(math.e),
}


OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: power,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
    ast.Not: negation,
    ast.And: conjunction,
    ast.Or: disjunction,
}
COMPARISONS: dict[type, Callable[..., Any]] = {
    ast.Lt: less,
    ast.LtE: at_most,
    ast.Gt: lambda a, b: less(b, a),
    ast.GtE: lambda a, b: at_most(b, a),
}


class Expression(Symbolic):
    """A function of the coordinates or a list of them, with its derivatives almost everywhere.

    >>> parse("x² * (y < 1)").derivative(1)(np.array([[3.0, 0.0], [3.0, 2.0]])).tolist()
    [[6.0, 0.0], [0.0, 0.0]]
    >>> parse("[x, -y]")(np.array([[3.0, 2.0]])).tolist()
    [[3.0, -2.0]]
    """

    def __init__(self, text: str) -> None:
        self.text = text
        with self._refusing():
            if len(text) > MAX_LENGTH:
                raise InputError(f"it is longer than {MAX_LENGTH} characters")
            if "#" in text:
                raise InputError("'#' is not allowed")
            source = as_python(text)
            if hint := omission(source, NAMES, FUNCTIONS):
                raise InputError(hint)
            with warnings.catch_warnings(action="ignore"):
                syntax = ast.parse(source, mode="eval").body
            self.shape, entries = _entries(syntax)
            # Multiplied out, c (x − a) would lose its digits near a.
            with distribute(False):
                trees = [_evaluable(_build(entry)) for entry in entries]
        self._partials: list[dict[tuple[int, ...], Any]] = [{(): tree} for tree in trees]
        self.is_zero = not self.shape and trees[0].is_Number and float(trees[0]) == 0
        self._names = {node.id for node in ast.walk(syntax) if isinstance(node, ast.Name)}

    def __reduce__(self) -> tuple[Any, ...]:
        return parse, (self.text,)  # the trees hold classes that are made at run time

    def require_dimension(self, dim: int) -> None:
        if dim == 2 and "z" in self._names:
            raise InputError(f"the expression {self.text!r} uses z, but the mesh is 2D")

    def __call__(self, points: np.ndarray) -> np.ndarray:
        return super().__call__(points).reshape(len(points), *self.shape)

    def trees(self, dim: int) -> tuple[Any, ...]:
        return self.partials(dim, [()])

    def derivative(self, order: int) -> Field:
        """The d^order partial derivatives of one entry after the other, as columns."""
        return _Derivative(self, order)

    def partials(self, dim: int, indices: Iterable[tuple[int, ...]]) -> tuple[Any, ...]:
        """For each entry and each list of axes, the tree of the derivative along them."""
        self.require_dimension(dim)
        with self._refusing():
            pairs = itertools.product(self._partials, indices)
            return tuple(_partial(known, tuple(sorted(axes))) for known, axes in pairs)

    @contextlib.contextmanager
    def _refusing(self) -> Iterator[None]:
        shown = self.text if len(self.text) <= 80 else self.text[:77] + "..."
        try:
            yield
        except (SyntaxError, ValueError, RecursionError, NotImplementedError) as error:
            cause = str(error)
            if isinstance(error, SyntaxError):
                cause = f"{error.msg}; write arithmetic such as 2*x^2 + sin(pi*y)"
            elif isinstance(error, RecursionError):
                cause = "it is nested too deeply"
            elif isinstance(error, NotImplementedError):
                cause = f"it simplifies to the function {error}, which is not offered"
            raise InputError(f"cannot use the expression {shown!r}: {cause}") from None


@dataclass(frozen=True)
class _Derivative(Symbolic):
    expression: Expression
    order: int
    entry: int | None = None

    def trees(self, dim: int) -> tuple[Any, ...]:
        trees = self.expression.partials(dim, itertools.product(range(dim), repeat=self.order))
        count = dim**self.order
        return trees if self.entry is None else trees[self.entry * count :][:count]

    def component(self, index: int, count: int) -> Field:
        return _Derivative(self.expression, self.order, index)  # without the jumps of the others


@lru_cache(maxsize=64)
def parse(text: str) -> Expression:
    return Expression(text)


def _entries(node: ast.expr) -> tuple[tuple[int, ...], list[ast.expr]]:
    """The shape of nested lists, and their entries row after row."""
    if not isinstance(node, ast.List):
        return (), [node]
    rows = [_entries(row) for row in node.elts]
    if len({shape for shape, _ in rows}) != 1:
        raise InputError("it is not a rectangular list")
    return (len(rows), *rows[0][0]), [entry for _, entries in rows for entry in entries]


def _partial(known: dict[tuple[int, ...], Any], axes: tuple[int, ...]) -> Any:
    if axes and axes[-1] >= len(COORDINATES):
        return sympy.S.Zero
    if axes not in known:
        with distribute(False):
            tree = _partial(known, axes[:-1]).diff(COORDINATES[axes[-1]])
        known[axes] = _evaluable(tree)
    return known[axes]


def _evaluable(tree: Any) -> Any:
    """The tree, after a trial that fails if SymPy has brought in a function that we lack."""
    evaluate([tree], np.empty((0, len(COORDINATES))))
    return tree


def _build(node: ast.expr) -> Any:
    """The SymPy tree. Constants become doubles at once, so that no tower of powers can grow."""
    build, arguments = _rule(node)
    operands = [_build(argument) for argument in arguments]
    with contextlib.suppress(ArithmeticError, ValueError):
        tree = build(*operands)
        if not tree.free_symbols:
            tree = sympy.Float(float(evaluate([tree], np.empty((1, 0)))[0, 0]))
        if all(map(_fits_a_double, tree.atoms() - set(COORDINATES))):
            return tree
    raise InputError(f"{ast.unparse(node)} is not a finite real number")


def _fits_a_double(number: Any) -> bool:
    if number.is_Rational and number.q.bit_length() > 1024:
        return False
    return bool(number.is_real) and math.isfinite(float(number))


def _rule(node: ast.expr) -> tuple[Callable[..., Any], list[ast.expr]]:
    match node:
        case ast.Constant(int() | float() as value) if not isinstance(value, bool):
            return lambda: sympy.Float(float(value)), []
        case ast.Name(name) if name in NAMES:
            return lambda: NAMES[name], []
        case ast.Name(name):
            raise InputError(f"unknown name {name!r}; the valid ones are {', '.join(NAMES)}")
        case ast.BinOp(left, sign, right) if type(sign) in OPERATORS:
            return OPERATORS[type(sign)], [left, right]
        case ast.UnaryOp(unary, operand) if type(unary) in OPERATORS:
            return OPERATORS[type(unary)], [operand]
        case ast.BoolOp(connective, operands):
            return OPERATORS[type(connective)], operands
        case ast.Compare(first, signs, others):
            return _chain(signs), [first, *others]
        case ast.Tuple():
            raise InputError("write a vector in square brackets, as [x, -y], and 1.5 with a point")
        case ast.Call(ast.Name(name), arguments, []):
            if name not in FUNCTIONS:
                valid = ", ".join(FUNCTIONS)
                raise InputError(f"unknown function {name!r}; the valid ones are {valid}")
            count, build = FUNCTIONS[name]
            if len(arguments) != (count or max(len(arguments), 2)):
                raise InputError(f"{name} takes {count or '2 or more'} argument(s)")
            return build, arguments
    raise InputError(f"{ast.unparse(node)} is not arithmetic with + - * / ^ and functions")


def _chain(signs: list[ast.cmpop]) -> Callable[..., Any]:
    """a < b <= c means a < b and b <= c."""
    if any(type(sign) not in COMPARISONS for sign in signs):
        raise InputError(
            "compare with <, <=, > or >=; rounding makes equality unreliable, so for x = 1 "
            "write abs(x - 1) < 1e-9"
        )

    def build(*operands: Any) -> Any:
        links = zip(signs, itertools.pairwise(operands), strict=True)
        return conjunction(*(COMPARISONS[type(sign)](*pair) for sign, pair in links))

    return build
