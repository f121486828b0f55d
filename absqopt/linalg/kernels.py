"""Establishing that a map has a kernel: by a vector whose image is zero to rounding."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from ..arrays import EPSILON, random_vector, scaled
from ..tolerances import SAFETY
from .norms import NormedMap

PATCH_SIZES = (64, 256, 1024)  # the last takes a second
COLUMNS_AT_ONCE = 16
MAX_PATCH_ENTRIES = 1e7


def is_annihilated(T: NormedMap, vector: np.ndarray, term_size: float = 0.0) -> bool:
    """Whether Tσ is no more than the rounding of T's entries leaves.

    `term_size` is the size of the terms that cancel in Tσ, if it is more than the entries show.
    """
    columns, rows = T.domain.basis_norms, T.codomain.basis_norms
    probe = random_vector(T.domain.dim)
    entries = np.linalg.norm(rows * T.map.forward(probe / columns)) / np.linalg.norm(probe)
    size = float(entries * np.linalg.norm(columns * vector))
    error = max(T.map.roundoff * size, EPSILON * term_size)
    return bool(np.linalg.norm(rows * T.map.forward(vector)) <= SAFETY * error)


def local_candidates(T: NormedMap) -> Iterator[np.ndarray]:
    """The vectors that T shrinks most on growing patches of neighbouring basis functions.

    A large kernel has vectors of small support, which this finds without a factorisation.
    """
    dim, columns = T.domain.dim, T.domain.basis_norms
    if T.domain.is_dense or not T.domain.has_matrix:
        return
    nearby = breadth_first_order(T.domain.gram, dim // 2, return_predecessors=False)
    nearby = np.concatenate([nearby, np.setdiff1d(np.arange(dim), nearby, assume_unique=True)])
    for size in (size for size in PATCH_SIZES if 4 * size <= dim):
        patch = nearby[:size]
        picks = sparse.csc_array((1 / columns[patch], (patch, np.arange(size))), shape=(dim, size))
        images = scaled(_sparse_image(T, picks), T.codomain.basis_norms, np.ones(size))
        touched = np.flatnonzero(np.diff(images.indptr))
        if len(touched) * size > MAX_PATCH_ENTRIES:
            return
        block = np.vstack([images[touched].toarray(), np.zeros((size, size))])
        yield picks @ np.linalg.svd(np.linalg.qr(block, mode="r"))[2][-1]


def _sparse_image(T: NormedMap, picks: sparse.csc_array) -> sparse.csr_array:
    if T.map.is_sparse:
        return T.map.matrix @ picks
    starts = range(0, picks.shape[1], COLUMNS_AT_ONCE)
    blocks = (T.map.forward(picks[:, j : j + COLUMNS_AT_ONCE].toarray()) for j in starts)
    return sparse.hstack([sparse.csc_array(block) for block in blocks])
