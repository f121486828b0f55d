"""A sparse matrix with very many entries in each column, as dense patches of nearby columns.

Products of such matrices are many times as fast by dense arithmetic as entry by entry.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ..arrays import Matrix
from ..limits import require_memory
from ..progress import progress
from .maps import Map

PATCH_COLUMNS = 64  # more would share less of their rows, and fewer would slow the products down
ENTRY_BYTES = 24  # an entry of a patch, with its share of the products


class Patch(NamedTuple):
    rows: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, block: Matrix) -> Patch:
        block = sparse.csr_array(block)
        rows = np.flatnonzero(np.diff(block.indptr))
        return cls(rows, block[rows].toarray())

    def times(self, transposed: Matrix) -> Patch:
        """Mᵀ times this patch, for a sparse M in rows."""
        part = transposed[self.rows]
        is_reached = np.zeros(part.shape[1], dtype=bool)
        is_reached[part.indices] = True
        rows = np.flatnonzero(is_reached)
        places = (np.cumsum(is_reached) - 1).astype(part.indices.dtype)[part.indices]
        compact = sparse.csc_array((part.data, places, part.indptr), (len(rows), len(self.rows)))
        return Patch(rows, compact @ self.values)

    def sparse(self, height: int) -> Matrix:
        """Without its zeros."""
        compact, starts = sparse.csr_array(self.values), np.zeros(height + 1, dtype=np.int64)
        starts[self.rows + 1] = np.diff(compact.indptr)
        entries = compact.data, compact.indices, np.cumsum(starts)
        return sparse.csr_array(entries, (height, self.values.shape[1]))


@dataclass(frozen=True)
class Patches:
    """`patches[k]` holds the columns `clusters[k]` of a matrix with `height` rows."""

    clusters: list[np.ndarray]
    patches: list[Patch]
    height: int

    @classmethod
    def of(cls, T: Map, height: int, neighbours: Matrix) -> Patches:
        """For a T that keeps blocks sparse. `neighbours` has entries between nearby columns."""
        size = neighbours.shape[0]
        clusters = list(_clusters(sparse.csr_array(neighbours), np.arange(size)))
        identity = sparse.eye_array(size, format="csc")
        patches, entries = [], 0
        for columns in progress(clusters, "multiplying out"):
            patches.append(Patch.of(T.forward(identity[:, columns].tocsr())))
            entries += patches[-1].values.size
            forecast = entries * len(clusters) / len(patches)
            require_memory(ENTRY_BYTES * forecast, "multiplying out a matrix-free operator")
        return cls(clusters, patches, height)

    @property
    def matrix(self) -> Matrix:
        return self._joined(self.patches, self.height)

    def after(self, M: Matrix) -> Matrix:
        """M times this matrix."""
        transposed = sparse.csr_array(M.T)
        return self._joined([patch.times(transposed) for patch in self.patches], M.shape[0])

    def energy(self, A: Matrix) -> Matrix:
        """EᵀAE, for this matrix E and a symmetric A."""
        A, halves = sparse.csr_array(A), []
        filled = [patch.rows for patch in self.patches]
        starts = np.cumsum([0, *map(len, filled)])
        pattern = np.ones(starts[-1], dtype=bool), np.concatenate(filled), starts
        owners = sparse.csr_array(pattern, (len(filled), self.height)).tocsc()
        for k, patch in enumerate(progress(self.patches, "multiplying out")):
            image, places = patch.times(A), np.full(self.height, -1)
            places[image.rows] = np.arange(len(image.rows))
            rows, blocks = [self.clusters[k][:0]], [patch.values[:0]]
            for j in np.flatnonzero(np.bincount(owners[:, image.rows].indices)[: k + 1]):
                found = places[self.patches[j].rows]
                shared = np.flatnonzero(found >= 0)
                rows.append(self.clusters[j])
                block = self.patches[j].values[shared].T @ image.values[found[shared]]
                blocks.append(block / 2 if j == k else block)
            order = np.argsort(joined := np.concatenate(rows))
            halves.append(Patch(joined[order], np.vstack(blocks)[order]))
        half = self._joined(halves, sum(map(len, self.clusters)))
        return half + half.T

    def _joined(self, patches: list[Patch], height: int) -> Matrix:
        columns = sparse.hstack([patch.sparse(height).tocsc() for patch in patches], format="csc")
        return columns[:, np.argsort(np.concatenate(self.clusters))].tocsr()


def _clusters(graph: Matrix, nodes: np.ndarray) -> Iterator[np.ndarray]:
    """Each cut goes across the fronts of a search from the rim, which keeps the parts round."""
    parts = -(-len(nodes) // PATCH_COLUMNS)
    if parts <= 1:
        yield nodes
        return
    order = reverse_cuthill_mckee(graph, symmetric_mode=True)
    for half in np.split(order, [len(nodes) * (parts // 2) // parts]):
        yield from _clusters(graph[half][:, half], nodes[half])
