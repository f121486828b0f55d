"""The degrees of freedom that the elements for plates share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from .element import Element, without_noise
from .quadrature import on_faces

EDGE_ENDS = np.array([[1, 2], [0, 2], [0, 1]])  # edge i is opposite to vertex i
_CORNERS = np.eye(3)[:, 1:]
ALONG = _CORNERS[EDGE_ENDS[:, 1]] - _CORNERS[EDGE_ENDS[:, 0]]
ACROSS = _CORNERS - _CORNERS[EDGE_ENDS].mean(axis=1)  # from an edge's midpoint to the far vertex


def edge_points(count: int) -> np.ndarray:
    """Where the dofs of an edge sit, in (0, 1): Chebyshev points, for their conditioning."""
    return (1 - np.sin(np.pi * (count - 1 - 2 * np.arange(count)) / (2 * count + 2))) / 2


def on_edges(positions: np.ndarray) -> np.ndarray:
    return on_faces(np.column_stack([1 - positions, positions])).reshape(-1, 3)


@dataclass(frozen=True)
class PlateDofs:
    """In this order: vertex values; vertex gradients, if any; `values` values on each edge;
    `slopes` derivatives across each edge; `interior` more.

    On the reference triangle a slope is taken towards the opposite vertex, which is affine
    invariant. On a mesh it is the normal derivative. Without gradients, edge values count from the
    line through the vertex values, so that they are small for smooth functions and cancel less.
    """

    gradients: bool
    values: int
    slopes: int
    interior: int = 0

    @cached_property
    def blocks(self) -> list[np.ndarray]:
        """The local numbers of the five kinds, with a row for each vertex, edge or cell."""
        shapes = [(3, 1), (3, 2 * self.gradients), (3, self.values), (3, self.slopes)]
        shapes.append((1, self.interior))
        ends = np.cumsum([rows * columns for rows, columns in shapes])
        parts = np.split(np.arange(ends[-1]), ends[:-1])
        return [part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)]

    @property
    def size(self) -> int:
        return sum(block.size for block in self.blocks)

    def of(self, element: Element) -> np.ndarray:
        """All but the interior dofs of an element's functions, one row for each."""
        rows = [element.tabulate(np.eye(3))[..., 0]]
        if self.gradients:
            rows.append(element.tabulate(np.eye(3), 1).transpose(0, 2, 1).reshape(6, -1))
        if self.values:
            rows.append(element.tabulate(on_edges(edge_points(self.values)))[..., 0])
        gradients = element.tabulate(on_edges(edge_points(self.slopes)), 1)
        rows.append(np.einsum("qja,qa->qj", gradients, np.repeat(ACROSS, self.slopes, axis=0)))
        return np.vstack(rows)

    def trace(self, positions: np.ndarray, order: int) -> np.ndarray:
        """[i, q] maps the dofs to the value, or the derivative along edge i, at position q."""
        known = np.concatenate([[0, 1], edge_points(self.values)])
        degree = len(known) - 1 + 2 * self.gradients
        conditions = [_legendre(known, degree, 0)]
        vertex, gradient, value = self.blocks[:3]
        data = np.zeros((3, degree + 1, self.size))
        for i, ends in enumerate(EDGE_ENDS):
            data[i, np.arange(len(known)), [*vertex[ends, 0], *value[i]]] = 1
            if self.gradients:
                data[i, [[-2], [-1]], gradient[ends]] = ALONG[i]
            else:
                data[i][2:, ends] = np.column_stack([1 - known[2:], known[2:]])
        if self.gradients:
            conditions.append(_legendre(known[:2], degree, 1))
        coefficients = np.linalg.solve(np.vstack(conditions), data)
        return without_noise(_legendre(positions, degree, order) @ coefficients)

    def slope_trace(self, positions: np.ndarray) -> np.ndarray:
        """The same for the slope, where there are no vertex gradients."""
        known = _legendre(edge_points(self.slopes), self.slopes - 1, 0)
        weights = _legendre(positions, self.slopes - 1, 0) @ np.linalg.inv(known)
        return weights @ np.eye(self.size)[self.blocks[3]]


def _legendre(positions: np.ndarray, degree: int, order: int) -> np.ndarray:
    derivatives = legendre.legder(np.eye(degree + 1), order, scl=2)
    return legendre.legval(2 * positions - 1, derivatives).T
