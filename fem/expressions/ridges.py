"""Finding the parts of a tree that vary in one direction only, as exp(-x/ε) and x + y < 1 do."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from .symbolic import COORDINATES, branches_of, switch_of
from .tolerances import DIRECTION_DIGITS

Direction = tuple[float, ...]
MAX_PIECES = 16


def find_ridges(trees: Sequence[Any]) -> list[tuple[Direction, Any]]:
    """The largest subtrees that are not affine and have a direction, each after its unit vector."""
    found, seen, waiting = {}, set(), list(trees)
    while waiting:
        tree = waiting.pop()
        if tree in seen or _gradient(tree) is not None:
            continue
        seen.add(tree)
        if direction := _direction(tree):
            found[tree] = direction
        elif tree.is_Add or tree.is_Mul:
            # A condition must stay with the factors that it switches off.
            groups = defaultdict(list)
            for argument in tree.args:
                groups[_direction(argument)].append(argument)
            waiting += groups.pop(None, [])
            waiting += [tree.func(*group, evaluate=False) for group in groups.values()]
        else:
            waiting += tree.args
            if (switch := switch_of(tree)) is not None:
                waiting += [switch, *map(switch.func, _affine_pieces(switch.args[0]))]
    return [(direction, tree) for tree, direction in found.items()]


def _affine_pieces(tree: Any) -> list[Any]:
    """The affine trees that a tree such as abs(x) + abs(y) − 1 equals somewhere."""
    if _gradient(tree) is not None:
        return [tree]
    if tree.is_Add or tree.is_Mul:
        choices = itertools.islice(itertools.product(*map(_affine_pieces, tree.args)), MAX_PIECES)
        pieces = itertools.starmap(tree.func, choices)
        return [piece for piece in pieces if _gradient(piece) is not None]
    return [piece for branch in branches_of(tree) for piece in _affine_pieces(branch)]


@lru_cache(maxsize=4096)
def _gradient(tree: Any) -> np.ndarray | None:
    """The gradient of an affine tree, and None for any other."""
    if tree.is_Symbol or not tree.free_symbols:
        return np.array([float(tree == symbol) for symbol in COORDINATES])
    if tree.is_Add:
        gradients = [g for g in map(_gradient, tree.args) if g is not None]
        return np.sum(gradients, axis=0) if len(gradients) == len(tree.args) else None
    if tree.is_Mul:
        factor, rest = tree.as_coeff_Mul()
        if rest != tree and (gradient := _gradient(rest)) is not None:
            return float(factor) * gradient
    return None


@lru_cache(maxsize=4096)
def _direction(tree: Any) -> Direction | None:
    """The one direction in which a tree varies: () for a constant, None if there are several."""
    gradient = _gradient(tree)
    if gradient is None:
        directions = set(map(_direction, tree.args)) - {()}
        return directions.pop() if len(directions) == 1 else None
    if not gradient.any():
        return ()
    gradient = gradient / gradient[np.abs(gradient).argmax()]
    unit = gradient / np.linalg.norm(gradient) * np.sign(gradient[np.flatnonzero(gradient)[0]])
    return tuple(float(f"{entry + 0.0:.{DIRECTION_DIGITS - 1}e}") for entry in unit)
