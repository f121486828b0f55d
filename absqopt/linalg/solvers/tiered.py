"""A supernodal Cholesky factorisation on LAPACK, for factors that would not fit otherwise.

A very large factor is cut into tiers along its elimination tree, and its blocks between tiers are
dropped. What remains are the factors of the Schur complements; solves use the matrix itself in
place of the rest. No library offers this, and it halves the memory.
"""

import mmap
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from ...arrays import Matrix
from ...progress import progress
from ...threads import one_blas_thread
from . import tolerances
from .base import NotDefiniteError
from .panels import Panels
from .supernodal import require_factor_memory

# Tiers end at subtrees with these shares of the columns. Each saves less and costs more.
TIER_CUTS = ((), (1 / 6,), (1 / 100, 1 / 6), (1 / 100, 1 / 12, 1 / 3))
CACHED_ENTRIES = 30_000  # indices that are made at once, so that they stay in the cache
MAPPED_BYTES = 1e6  # larger panels get memory of their own from the system


class _Panel(NamedTuple):
    columns: slice
    rows: np.ndarray
    triangle: np.ndarray  # the diagonal block of Lᵀ, in LAPACK's packed layout
    below: np.ndarray  # column by column, which makes solves up to twice as fast


class TieredCholesky:
    """Raises NotDefiniteError unless the matrix is positive definite.

    `upper` is its upper triangle in the order of `structure`.
    """

    def __init__(self, upper: Matrix, structure: Panels) -> None:
        tiers, sizes = _choose_tiers(structure)
        ends = np.cumsum(sizes)
        require_factor_memory(8.0 * ends[-1], upper.shape[0])
        self._order, self._back = structure.order, np.argsort(structure.order)
        self._tier_of = np.repeat(tiers, structure.widths)
        self._couplings = _couplings(upper, self._tier_of)
        self._panels: list[list[_Panel]] = [[] for _ in self._couplings]
        # The panels share one allocation, so that freeing it returns all memory to the system.
        pieces = np.split(np.empty(ends[-1]), ends[:-1])
        with one_blas_thread():
            for k, panel in enumerate(_Elimination(upper, structure)):
                self._panels[tiers[k]].append(_stored_in(pieces[k], panel))

    def solve(self, rhs: np.ndarray) -> np.ndarray:
        with one_blas_thread():
            return self._solve_up_to(len(self._panels) - 1, rhs[self._order])[self._back]

    def _solve_up_to(self, tier: int, rhs: np.ndarray) -> np.ndarray:
        """Block elimination on the unknowns of this tier and those below it. The rest are 0."""
        if tier == 0:
            return self._substitute(0, rhs)
        coupling = self._couplings[tier]
        top = self._substitute(tier, rhs - coupling.T @ self._solve_up_to(tier - 1, rhs))
        return top + self._solve_up_to(tier - 1, rhs - coupling @ top)

    def _substitute(self, tier: int, rhs: np.ndarray) -> np.ndarray:
        """Solve with the Schur complement on one tier."""
        x = np.array(rhs, dtype=float, order="C")
        x[self._tier_of != tier] = 0
        if x.ndim == 1:
            _substitute_vector(self._panels[tier], x)
        else:
            _substitute_block(self._panels[tier], x)
        return x


class _Elimination:
    """The panels of L in turn. Only those that are being updated are in memory."""

    def __init__(self, upper: Matrix, structure: Panels) -> None:
        self._upper, self._rows = upper, structure.rows
        self._starts, self._panel_of = structure.starts.tolist(), structure.panel_of
        self._fronts: dict[int, np.ndarray] = {}

    def __iter__(self) -> Iterator[_Panel]:
        for k, rows in enumerate(progress(self._rows, "Cholesky")):
            front, width = self._front(k), self._starts[k + 1] - self._starts[k]
            del self._fronts[k]
            triangle, failed = lapack.dpotrf(front[:width].T)
            if failed or not np.isfinite(triangle.diagonal()).all():
                raise NotDefiniteError
            below = front[width:]
            if len(rows):
                below = blas.dtrsm(1.0, triangle, below, side=1)
                self._update(rows, below)
            yield _Panel(slice(*self._starts[k : k + 2]), rows, lapack.dtrttp(triangle)[0], below)

    def _update(self, rows: np.ndarray, below: np.ndarray) -> None:
        """Subtract below @ belowᵀ from the later panels."""
        first = 0
        while first < len(rows):
            target = int(self._panel_of[rows[first]])
            last = int(rows.searchsorted(self._starts[target + 1]))
            front, places = self._front(target), self._places(target, rows[first:])
            _subtract(front, places, places[: last - first], below[first:] @ below[first:last].T)
            first = last

    def _front(self, k: int) -> np.ndarray:
        """Panel k as far as it has been updated: its diagonal block, and then its rows.

        Its transpose would be updated faster, but here a row takes no memory until it is reached.
        """
        if k not in self._fronts:
            pointers = self._upper.indptr[self._starts[k] : self._starts[k + 1] + 1]
            width, stored = len(pointers) - 1, slice(pointers[0], pointers[-1])
            front = self._fronts[k] = _zeros(width + len(self._rows[k]), width)
            columns = np.repeat(np.arange(width), np.diff(pointers))
            front[self._places(k, self._upper.indices[stored]), columns] = self._upper.data[stored]
        return self._fronts[k]

    def _places(self, k: int, rows: np.ndarray) -> np.ndarray:
        reached = np.concatenate([np.arange(*self._starts[k : k + 2]), self._rows[k]])
        return reached.searchsorted(rows)


def _subtract(front: np.ndarray, rows: np.ndarray, columns: np.ndarray, update: np.ndarray) -> None:
    """front[rows × columns] −= update, for ascending rows and columns."""
    if columns[-1] - columns[0] == len(columns) - 1:
        front[rows, columns[0] : columns[-1] + 1] -= update
        return
    step = max(CACHED_ENTRIES // len(columns), 1)
    for start in range(0, len(rows), step):
        spots = rows[start : start + step, None] * front.shape[1] + columns
        np.subtract.at(front.ravel(), spots.ravel(), update[start : start + step].ravel())


def _zeros(height: int, width: int) -> np.ndarray:
    """Large ones are mapped, since the heap would keep their pages after they are freed."""
    size = 8 * height * width
    if size < MAPPED_BYTES:
        return np.zeros((height, width))
    return np.frombuffer(mmap.mmap(-1, size, access=mmap.ACCESS_COPY)).reshape(height, width)


def _choose_tiers(structure: Panels) -> tuple[np.ndarray, np.ndarray]:
    """The tier of each panel, in as few tiers as will do, and its entries within that tier."""
    shares = structure.subtree_widths / len(structure.order)
    for cuts in TIER_CUTS:
        tiers = np.searchsorted(cuts, shares)
        tier_of = tiers[structure.panel_of]
        # The rows are ancestors in ascending order, so those of the same tier come first.
        kept = [np.sum(tier_of[rows] == tiers[k]) for k, rows in enumerate(structure.rows)]
        sizes = structure.sizes(kept)
        if sizes.sum() <= tolerances.TIERED_FACTOR:
            break
    return tiers, sizes


def _couplings(upper: Matrix, tier_of: np.ndarray) -> list[Matrix]:
    """For each tier, its columns of the matrix in the rows of lower tiers."""
    couplings = []
    for tier in range(tier_of.max() + 1):
        lower, own = (sparse.diags_array(1.0 * mask) for mask in (tier_of < tier, tier_of == tier))
        couplings.append(lower.tocsr() @ (upper @ own.tocsr()))
    return couplings


def _stored_in(piece: np.ndarray, panel: _Panel) -> _Panel:
    """A copy of the panel, with as many rows as the piece holds."""
    triangle, rest = np.split(piece, [len(panel.triangle)])
    below = rest.reshape(panel.below.shape[1], -1).T
    triangle[:], below[:] = panel.triangle, panel.below[: len(below)]
    return _Panel(panel.columns, panel.rows[: len(below)], triangle, below)


def _substitute_vector(panels: list[_Panel], x: np.ndarray) -> None:
    for columns, rows, triangle, below in panels:
        x[columns] = part = blas.dtpsv(below.shape[1], triangle, x[columns], 1, 0, 0, 1)
        np.subtract.at(x, rows, below.dot(part))
    for columns, rows, triangle, below in reversed(panels):
        x[columns] = blas.dtpsv(below.shape[1], triangle, x[columns] - x.take(rows).dot(below))


def _substitute_block(panels: list[_Panel], x: np.ndarray) -> None:
    def divide(triangle: np.ndarray, rhs: np.ndarray, transposed: bool) -> np.ndarray:
        unpacked = lapack.dtpttr(len(rhs), triangle)[0]
        return blas.dtrsm(1.0, unpacked, rhs.T, side=1, trans_a=not transposed).T

    for columns, rows, triangle, below in panels:
        x[columns] = part = divide(triangle, x[columns], transposed=True)
        x[rows] -= below.dot(part)
    for columns, rows, triangle, below in reversed(panels):
        x[columns] = divide(triangle, x[columns] - below.T.dot(x[rows]), transposed=False)
