"""Proving upper bounds for eigenvalues, which a Krylov method only bounds from below.

A Schur complement is never formed. By Haynsworth's formula, the inertia of a sparse block matrix
is that of a block on its diagonal plus that of the block's Schur complement.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import sparse

from .. import tolerances
from ..arrays import Matrix, dense, scaled
from ..limits import require_memory
from . import solvers

BLOCK_ENTRY_BYTES = 80  # an entry with its index, in all copies that precede a factorisation
SHEAR = (5**0.5 - 1) / 2  # irrational, so that the entries of a regular mesh do not cancel


@dataclass(frozen=True)
class Squared:
    """The form FᵀM⁻¹F, for a positive definite M. `factor` is F without any last rows of zeros."""

    factor: Matrix
    M: Matrix

    @property
    def padded(self) -> Matrix:
        F = sparse.csr_array(self.factor, copy=True)
        F.resize((self.M.shape[0], F.shape[1]))
        return F


@dataclass(frozen=True, eq=False)
class Quotient:
    """The supremum of (K + `above`) / (H + `below`). Each of the four forms may be missing.

    >>> twice = Squared(2 * sparse.eye_array(3), sparse.eye_array(3))
    >>> quarter = Quotient(K=sparse.eye_array(3), below=twice)
    >>> quarter.is_less_than(0.2501), quarter.is_less_than(0.2499)
    (True, False)
    """

    K: Matrix = None
    above: Squared | None = None
    H: Matrix = None
    below: Squared | None = None

    @property
    def is_zero(self) -> bool:
        terms = (self.K, self.above.factor if self.above else None)
        return all(term is None or abs(term).max() == 0 for term in terms)

    def is_less_than(self, bound: float) -> bool:
        """Decided by one factorisation. Raises UndecidedInertiaError if rounding leaves it open.

        With `below` = BᵀM⁻¹B and `above` = DᵀN⁻¹D, the form H + BᵀM⁻¹B − (K + DᵀN⁻¹D) / μ is the
        Schur complement of the two corners of

            ⎡ −M   B          0      ⎤
            ⎢ Bᵀ   H − K / μ  Dᵀ / √μ ⎥
            ⎣ 0    D / √μ     N      ⎦

        So it is positive definite if all eigenvalues are positive, but for as many as M has.
        """
        sizes = self._denominator_diagonal()
        middle = sparse.csr_array((len(sizes),) * 2) if self.H is None else self.H
        if self.K is not None:
            middle = middle - self.K / bound
        rows, diagonals = [[middle]], [sizes]
        if self.above:
            D = self.above.padded / bound**0.5
            rows, diagonals = [[middle, D.T], [D, self.above.M]], [sizes, self.above.M.diagonal()]
        if not self.below:
            return is_definite(block_matrix(rows))
        B, M = self.below.padded, self.below.M
        if B.shape == M.shape:
            # A congruence that makes the middle block large, so that fast pivoting is stable.
            # It must not grow with a large penalty in B, whose condition number it would square.
            shear = SHEAR * float(np.clip(np.median(B.diagonal() / M.diagonal()), -1, 1))
            rows[0][0], B = middle + shear * (B + B.T - shear * M), B - shear * M
        rows = [[None, *row] for row in rows]
        rows[0][0] = B.T
        rows.insert(0, [-M, B, *[None] * (len(rows) - 1)])
        matrix, diagonals = block_matrix(rows), [M.diagonal(), *diagonals]
        try:
            return count_negative(matrix, np.concatenate(diagonals)) == M.shape[0]
        except solvers.UndecidedInertiaError:
            if B.shape != M.shape:
                raise
        # A large penalty inflates the sizes, which then hide the functions that have no jumps.
        diagonals[1] = M.diagonal()
        return count_negative(matrix, np.concatenate(diagonals)) == M.shape[0]

    def _denominator_diagonal(self) -> np.ndarray:
        """Its order of magnitude, which scales the unknowns."""
        sizes: Matrix = 0.0 if self.H is None else np.abs(self.H.diagonal())
        if self.below:
            sizes = sizes + (1 / self.below.M.diagonal()) @ self.below.padded.power(2)
        return np.asarray(sizes)

    def least_proved(self, guess: float, widths: Iterable[float]) -> float | None:
        """The first proved bound `guess` (1 + width), or None if the last one is refuted.

        Raises UndecidedInertiaError if rounding leaves the last one open.
        """
        if self.is_zero:
            return 0.0
        if guess <= 0:
            return None
        *bounds, last = (guess * (1 + width) for width in widths)
        is_less_than = cache(self.is_less_than)
        for bound in bounds:
            try:
                if is_less_than(bound):
                    return bound
            except solvers.UndecidedInertiaError:
                is_less_than(last)  # raises at once if no width helps
        return last if is_less_than(last) else None


def block_matrix(rows: list[list[Matrix]]) -> Matrix:
    """Dense if most of its entries are there. None stands for a block of zeros."""
    entries = sum(block.size for row in rows for block in row if block is not None)
    matrix = rows[0][0]
    if len(rows) > 1:
        require_memory(BLOCK_ENTRY_BYTES * entries, "the block matrix of a certificate")
        blocks = [[None if x is None else sparse.csr_array(x) for x in row] for row in rows]
        matrix = sparse.block_array(blocks, format="csr")
    return dense(matrix) if 2 * matrix.size > matrix.shape[0] ** 2 else matrix


def is_definite(matrix: Matrix) -> bool:
    try:
        solvers.definite_solver(matrix, dissect=True)
    except solvers.NotDefiniteError:
        return False
    return True


def count_negative(matrix: Matrix, sizes: np.ndarray) -> int:
    """The eigenvalues that are not positive. `sizes` is a natural diagonal for the matrix."""
    factors = np.where(sizes > 0, sizes, 1) ** -0.5
    return matrix.shape[0] - solvers.inertia(scaled(matrix, factors, factors)).positive


def regularised(
    blocks: tuple[Matrix, Matrix, Matrix], G: Matrix, rounding: float, known: int = 0
) -> tuple[Matrix, float, float]:
    """A definite stand-in for N = X − CA⁻¹Cᵀ, which may have a kernel.

    Returns the block matrix of N + εG, then ε, and a factor f with N + εG ≤ fN beside the kernel.
    The kernel consists of the eigenvalues of (N, G) below ε, which `rounding` confuses with 0.
    If as many lie below a g > ε, there is none in between, and f = 1 + ε / g. The same holds
    if only `known` lie below g, where that is the dimension of a known part of the kernel.
    """
    X, C, A = blocks

    def shifted(shift: float) -> Matrix:
        return block_matrix([[X + shift * G, C], [C.T, A]] if A.shape[0] else [[X + shift * G]])

    @cache
    def count_below(level: float) -> int:
        return count_negative(shifted(-level), np.concatenate([G.diagonal(), A.diagonal()]))

    if not known and is_definite(shifted(-tolerances.WITNESS_SAFETY * rounding)):
        return shifted(0.0), 0.0, 1.0
    shift = tolerances.CERTIFIED_KERNEL * rounding
    for gap in tolerances.CERTIFIED_GAPS:
        with contextlib.suppress(solvers.UndecidedInertiaError):
            if gap > tolerances.WITNESS_SAFETY * shift and (
                count_below(gap) == known or count_below(gap) == count_below(shift)
            ):
                return shifted(shift), shift, 1 + shift / gap
    raise solvers.UndecidedInertiaError("rounding blurs which functions of S lie in V")


def entrywise_norm_bound(D: Matrix, G: Matrix, least: float) -> float | None:
    """A bound of sup D(s, σ) / (‖s‖ ‖σ‖), or None unless G exceeds `least` times its diagonal.

    It is Schur's test, which needs no factorisation of a matrix as wide as D.
    """
    if not is_definite(G - least * sparse.diags_array(G.diagonal())):
        return None
    entries, weights = abs(D), G.diagonal() ** -0.5
    rows, columns = ((weights * (matrix @ weights)).max() for matrix in (entries, entries.T))
    return float(rows * columns) ** 0.5 / least
