"""Linear maps on coordinates. They are objects and not closures, so that they can be pickled."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..arrays import EPSILON, LinearMap, Matrix, dense, require_dense
from ..caching import Caching, transient


class Map(Caching):
    """Acts on a vector or a block of columns. Sums and products of matrices are multiplied out."""

    matrix: Matrix = None
    takes_sparse_blocks = False  # whether `forward` keeps a few columns sparse, without a matrix
    roundoff = EPSILON  # of its least accurate part, which may compute in single precision

    def forward(self, x: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def backward(self, y: np.ndarray) -> np.ndarray:
        """The transpose."""
        raise NotImplementedError

    @property
    def T(self) -> Map:
        return Functions(self.backward, self.forward, self.roundoff)

    @property
    def factors(self) -> tuple[Map, ...]:
        return (self,)

    def leaves(self) -> list[Map]:
        """The maps of which it is made by sums and products."""
        return [self]

    @property
    def is_sparse(self) -> bool:
        return sparse.issparse(self.matrix)

    def todense(self, shape: tuple[int, int]) -> np.ndarray:
        if self.matrix is not None:
            return np.array(dense(self.matrix))
        require_dense((max(shape), shape[1]), copies=3)
        return self.forward(np.eye(shape[1]))

    def __matmul__(self, first: Map) -> Map:
        if self.matrix is not None and first.matrix is not None:
            return Explicit(self.matrix @ first.matrix)
        return Product(self.factors + first.factors)

    def __add__(self, other: Map) -> Map:
        if self.matrix is not None and other.matrix is not None:
            return Explicit(self.matrix + other.matrix)
        return Combination(((1.0, self), (1.0, other)))

    def __rmul__(self, factor: float) -> Map:
        if self.matrix is not None:
            return Explicit(factor * self.matrix)
        return Combination(((factor, self),))

    def __sub__(self, other: Map) -> Map:
        return self + -1.0 * other


class Explicit(Map):
    def __init__(self, matrix: Matrix) -> None:
        is_slow = sparse.issparse(matrix) and matrix.format not in ("csr", "csc")
        self.matrix = matrix.tocsr() if is_slow else matrix

    def forward(self, x: np.ndarray) -> np.ndarray:
        return self.matrix @ x

    def backward(self, y: np.ndarray) -> np.ndarray:
        return self.T.forward(y)

    @transient
    def T(self) -> Map:
        return Explicit(self.matrix.T)


@dataclass(eq=False)
class Functions(Map):
    apply: LinearMap
    apply_transpose: LinearMap
    roundoff: float = EPSILON

    def forward(self, x: np.ndarray) -> np.ndarray:
        return self.apply(x)

    def backward(self, y: np.ndarray) -> np.ndarray:
        return self.apply_transpose(y)


@dataclass(eq=False)
class Product(Map):
    """It has no matrix, even of one part, so that products with it are not multiplied out."""

    parts: tuple[Map, ...]

    def __post_init__(self) -> None:
        self.roundoff = max(part.roundoff for part in self.parts)

    @property
    def factors(self) -> tuple[Map, ...]:
        return self.parts

    def leaves(self) -> list[Map]:
        return [leaf for part in self.parts for leaf in part.leaves()]

    def forward(self, x: np.ndarray) -> np.ndarray:
        for part in reversed(self.parts):
            x = part.forward(x)
        return x

    def backward(self, y: np.ndarray) -> np.ndarray:
        for part in self.parts:
            y = part.backward(y)
        return y


@dataclass(eq=False)
class Combination(Map):
    terms: tuple[tuple[float, Map], ...]

    def __post_init__(self) -> None:
        self.roundoff = max(term.roundoff for _, term in self.terms)

    def leaves(self) -> list[Map]:
        return [leaf for _, term in self.terms for leaf in term.leaves()]

    def forward(self, x: np.ndarray) -> np.ndarray:
        return _total([(factor, term.forward(x)) for factor, term in self.terms])

    def backward(self, y: np.ndarray) -> np.ndarray:
        return _total([(factor, term.backward(y)) for factor, term in self.terms])


def _total(terms: list[tuple[float, np.ndarray]]) -> np.ndarray:
    first, *rest = (block if factor == 1 else factor * block for factor, block in terms)
    return sum(rest, first)
