"""Polynomials on the barycentric split, whose piece i has the centre in place of vertex i."""

from functools import cache

import numpy as np

from .element import Element
from .lagrange import lagrange_element
from .tensors import tensor_power


class SplitPolynomials(Element):
    """The Lagrange functions of one piece after the other, not yet joined."""

    def __init__(self, dim: int, degree: int) -> None:
        self.piece = lagrange_element(dim, degree)
        self.dim, self.degree, self.size = dim, degree, (dim + 1) * self.piece.size

    @property
    def pieces(self) -> np.ndarray:
        count = self.dim + 1
        corners = np.tile(np.eye(count), (count, 1, 1))
        corners[range(count), range(count)] = 1 / count
        return corners

    def on_piece(self, piece: int, points: np.ndarray, order: int) -> np.ndarray:
        to_piece = np.linalg.inv(self.pieces[piece])
        chain = tensor_power((to_piece[1:] - to_piece[0])[None, :, 1:], order)[0].T
        table = np.zeros((len(points), self.dim + 1, self.piece.size, len(chain)))
        table[:, piece] = self.piece.tabulate(points @ to_piece, order) @ chain
        return table.reshape(len(points), self.size, len(chain))

    def tabulate(self, points: np.ndarray, order: int = 0) -> np.ndarray:
        table = np.empty((len(points), self.size, self.dim**order))
        pieces = points.argmin(axis=1)
        for piece in np.unique(pieces):
            table[pieces == piece] = self.on_piece(piece, points[pieces == piece], order)
        return table


class SplitLagrangeElement(Element):
    """The continuous ones. Function i is 1 at `nodes[i]` and 0 at the others.

    The first nodes are those of the whole simplex on its boundary, whose numbers there are `outer`.
    """

    def __init__(self, dim: int, degree: int) -> None:
        self._split = split = SplitPolynomials(dim, degree)
        self.outer = np.flatnonzero((split.piece.indices == 0).any(axis=1))
        scale = (dim + 1) * degree
        places = np.rint(scale * split.piece.nodes @ split.pieces).reshape(-1, dim + 1)
        inner = np.unique(places[places.all(axis=1)], axis=0)
        nodes = np.vstack([(dim + 1) * split.piece.indices[self.outer], inner])
        self._joining = (nodes[:, None] == places).all(axis=2).astype(float)
        self.dim, self.degree, self.size, self.nodes = dim, degree, len(nodes), nodes / scale

    def __reduce__(self) -> tuple[object, ...]:
        return split_lagrange_element, (self.dim, self.degree)

    @property
    def pieces(self) -> np.ndarray:
        return self._split.pieces

    def tabulate(self, points: np.ndarray, order: int = 0) -> np.ndarray:
        return self._joining @ self._split.tabulate(points, order)

    def dofs_of(self, element: Element) -> np.ndarray:
        """The values of an element's functions, one row for each node."""
        return element.tabulate(self.nodes)[..., 0]


@cache
def split_lagrange_element(dim: int, degree: int) -> SplitLagrangeElement:
    return SplitLagrangeElement(dim, degree)
