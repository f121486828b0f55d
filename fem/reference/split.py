"""Polynomials on the barycentric split, whose piece i has the centre in place of vertex i."""

from functools import cache

import numpy as np

from .element import Combination, Element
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


class SplitLagrangeElement(Combination):
    """The continuous ones. Function i is 1 at `nodes[i]`, a multiple of `indices[i]`."""

    def __init__(self, dim: int, degree: int) -> None:
        split, scale = SplitPolynomials(dim, degree), (dim + 1) * degree
        places = np.rint(scale * split.piece.nodes @ split.pieces).reshape(-1, dim + 1)
        self.indices, node_of = np.unique(places.astype(int), axis=0, return_inverse=True)
        self.nodes, self.is_inner = self.indices / scale, self.indices.min(axis=1) > 0
        super().__init__(split, np.eye(len(self.nodes))[node_of.ravel()])

    def __reduce__(self) -> tuple[object, ...]:
        return split_lagrange_element, (self.dim, self.degree)

    def dofs_of(self, element: Element) -> np.ndarray:
        """The values of an element's functions, one row for each node."""
        return element.tabulate(self.nodes)[..., 0]


@cache
def split_lagrange_element(dim: int, degree: int) -> SplitLagrangeElement:
    return SplitLagrangeElement(dim, degree)
