"""Fields that are given by SymPy trees."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

from .fields import Field
from .ridges import find_ridges
from .symbolic import enclose, evaluate, switch_of


class Symbolic(Field):
    """A field with one column for each of its trees."""

    def trees(self, dim: int) -> tuple[Any, ...]:
        raise NotImplementedError

    def __call__(self, points: np.ndarray) -> np.ndarray:
        return evaluate(self.trees(points.shape[1]), points)

    def wildness(self, corners: np.ndarray, cores: np.ndarray) -> np.ndarray:
        both = np.ascontiguousarray(np.stack([corners, cores]).transpose(3, 2, 0, 1))
        largest = np.zeros(len(corners))
        for interval in enclose(self.trees(corners.shape[2]), both):
            largest = np.maximum(largest, interval.wild)
        return largest

    def ridges(self, dim: int) -> list[tuple[tuple[float, ...], Field]]:
        found = find_ridges(self.trees(dim))
        return [(direction[:dim], Formula(tree)) for direction, tree in found]

    def switches(self, dim: int) -> list[Field]:
        nodes = (node for tree in self.trees(dim) for node in sympy.preorder_traversal(tree))
        return [Formula(tree) for tree in dict.fromkeys(map(switch_of, nodes)) if tree is not None]


@dataclass(frozen=True)
class Formula(Symbolic):
    """A part of an expression."""

    tree: Any

    def trees(self, dim: int) -> tuple[Any, ...]:
        return (self.tree,)
