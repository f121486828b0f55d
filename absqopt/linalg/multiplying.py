"""The matrix of a map that is applied factor by factor."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..arrays import Matrix, require_dense
from ..limits import require_memory
from .maps import Map
from .patches import Patches

SAMPLED_COLUMNS = 16
WIDE_COLUMN = 200  # entries; from there on, products by patches are faster
ENTRY_BYTES = 60  # an entry with its index, in the partial products and in a Gram matrix's image


@dataclass(frozen=True)
class Whole:
    """A matrix E in one piece, with the products of `Patches`."""

    matrix: Matrix

    def after(self, M: Matrix) -> Matrix:
        return M @ self.matrix

    def energy(self, A: Matrix) -> Matrix:
        return self.matrix.T @ (A @ self.matrix)


def multiplied_out(T: Map, shape: tuple[int, int]) -> Matrix:
    """Sparse if T consists of sparse matrices, else dense. InputError if it is over the limit."""
    return ready_for_products(T, shape[0], sparse.eye_array(shape[1])).matrix


def matrix_if_cheap(T: Map, shape: tuple[int, int]) -> Matrix | None:
    """None unless T has a matrix or consists of sparse ones."""
    is_cheap = T.matrix is not None or all(part.is_sparse for part in T.leaves())
    return multiplied_out(T, shape) if is_cheap else None


def ready_for_products(T: Map, height: int, neighbours: Matrix) -> Whole | Patches:
    """`neighbours` has entries between nearby columns, as a Gram matrix has."""
    width, parts = neighbours.shape[0], T.leaves()
    if T.matrix is not None:
        return Whole(T.matrix)
    if not all(part.is_sparse or part.takes_sparse_blocks for part in parts):
        require_dense((height + width, width), copies=4)
        return Whole(T.todense((height, width)))
    if all(part.is_sparse for part in parts):
        identity = sparse.eye_array(width, format="csr")
        sample = T.forward(identity[:, np.linspace(0, width - 1, SAMPLED_COLUMNS).astype(int)])
        if (entries := sample.size / SAMPLED_COLUMNS) <= WIDE_COLUMN:
            require_memory(ENTRY_BYTES * entries * width, "multiplying out a matrix-free operator")
            return Whole(T.forward(identity))
    return Patches.of(T, height, neighbours)
