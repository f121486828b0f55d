"""The matrix of a map that is applied factor by factor."""

import numpy as np
from scipy import sparse

from ..arrays import Matrix, require_dense
from ..limits import memory_limit, require_memory
from .maps import Combination, Map, Postponed, Product

SAMPLED_COLUMNS = 16
COLUMNS_AT_ONCE = 32  # so that they stay in the cache
DENSE_SHARE = 0.1  # of the entries; from there on, dense products are faster
DENSE_BYTES = 24  # an entry in the blocks, in their stack and in a Gram matrix's image
ENTRY_BYTES = 60  # an entry with its index, in the partial products and in a Gram matrix's image


def multiplied_out(T: Map, shape: tuple[int, int]) -> Matrix:
    """Sparse if T consists of sparse matrices, else dense. InputError if it is over the limit."""
    if T.matrix is not None:
        return T.matrix
    if not _has_sparse_parts(T):
        require_dense((sum(shape), shape[1]), copies=4)
        return T.todense(shape)
    identity = sparse.eye_array(shape[1], format="csr")
    sample = T.forward(identity[:, np.linspace(0, shape[1] - 1, SAMPLED_COLUMNS).astype(int)])
    entries = sample.size / SAMPLED_COLUMNS * shape[1]
    places = shape[0] * shape[1]
    if entries > DENSE_SHARE * places and DENSE_BYTES * places <= memory_limit():
        starts = range(0, shape[1], COLUMNS_AT_ONCE)
        return np.hstack(
            [T.forward(identity[:, j : j + COLUMNS_AT_ONCE].toarray()) for j in starts]
        )
    require_memory(ENTRY_BYTES * entries, "multiplying out a matrix-free operator")
    return T.forward(identity)


def _has_sparse_parts(T: Map) -> bool:
    if isinstance(T, Postponed):
        return _has_sparse_parts(T.inner)
    if isinstance(T, Product):
        return all(map(_has_sparse_parts, T.parts))
    if isinstance(T, Combination):
        return all(_has_sparse_parts(term) for _, term in T.terms)
    return T.is_sparse or T.takes_sparse_blocks
