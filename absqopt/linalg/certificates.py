"""Proving upper bounds for eigenvalues, which a Krylov method only bounds from below.

A Schur complement is never formed. By Haynsworth's formula, the inertia of a sparse block matrix
is that of a block on its diagonal plus that of the block's Schur complement.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .. import tolerances
from ..arrays import EPSILON, Matrix, dense, scaled
from ..errors import ConvergenceError, warn_of_doubt
from ..limits import require_memory
from . import solvers
from .allowances import NotProvedError, of_distance
from .backend import Backend
from .distance import ALMOST_IN_V, Distance
from .maps import Functions
from .multiplying import multiplied_out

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
            roots = sparse.diags_array(self.below.M.diagonal() ** -0.5)  # or squares overflow
            sizes = sizes + (roots @ self.below.padded).power(2).sum(axis=0)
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


def above_value(symbol: str, quotient: Quotient, value: float) -> float:
    """A proved bound for the root of a quotient that was computed as `value`."""
    first, *_, last = widths = tolerances.CERTIFIED_WIDTHS
    bound = quotient.least_proved(value**2, widths)
    if bound is None:
        raise ConvergenceError(
            f"{symbol} = {value:.10g} could not be certified: the eigensolver missed the largest "
            f"eigenvalue, or rounding errors exceed the width {last:.0e}"
        )
    if bound > value**2 * (1 + first):
        warn_of_doubt(f"{symbol} is certified only to a relative {bound**0.5 / value - 1:.0e}")
    return bound**0.5


def above_bound(quotient: Quotient, computed: float) -> float:
    """A proved bound for the root of a quotient. The `computed` one is widened until it holds."""
    bound = quotient.least_proved(computed**2, tolerances.CERTIFIED_WIDENINGS)
    if bound is None:
        raise NotProvedError("the computed upper bound is refuted, and no larger one was proved")
    return bound**0.5


def above_defect(identity: str, D: Matrix, S: Backend, guess: float) -> float:
    """A proved bound of sup D(s, σ) / (‖s‖ ‖σ‖), which should be at most `guess`.

    Schur's test comes first, since it needs no factorisation of a matrix as wide as D.
    """
    G = S.gram
    least = EPSILON / S.rounding  # half of what ρ says of the least eigenvalue of the scaled G
    entries, weights = abs(D), G.diagonal() ** -0.5
    rows, columns = ((weights * (matrix @ weights)).max() for matrix in (entries, entries.T))
    bound = float(rows * columns) ** 0.5 / least
    if bound <= guess and is_definite(G - least * sparse.diags_array(G.diagonal())):
        return bound
    return above_value(f"the defect of {identity}", Quotient(above=Squared(D, G), H=G), guess)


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
        solvers.definite_solver(matrix)
    except solvers.NotDefiniteError:
        return False
    return True


def count_negative(matrix: Matrix, sizes: np.ndarray) -> int:
    """The eigenvalues that are not positive. `sizes` is a natural diagonal for the matrix."""
    factors = np.where(sizes > 0, sizes, 1) ** -0.5
    return matrix.shape[0] - solvers.inertia(scaled(matrix, factors, factors)).positive


def blocks_of(distance: Distance) -> tuple[Matrix, Matrix, Matrix]:
    """X, C and A with N = X − CA⁻¹Cᵀ. A form that lacks a matrix is multiplied out."""
    X, C, A = distance.blocks()
    if X is not None and C is not None:
        return X, C, A
    dim = distance.S.dim
    N = multiplied_out(Functions(distance.apply, distance.apply), (dim, dim))
    return (N + N.T) / 2, np.zeros((dim, 0)), np.zeros((0, 0))


class StandIn(NamedTuple):
    """A definite block matrix whose Schur complement M stands for a distance form N.

    Beside the kernel of N, M ≤ `factor` (N − `margin` G). So the true D(s, σ)² / N(s) is at most
    `factor` D(s, σ)² / M(s) + `excess`.
    """

    matrix: Matrix
    factor: float
    margin: float
    excess: float


def stand_in(N: Distance, known: int, error_of_defect: float) -> StandIn:
    """N − margin G if that is definite, and N + εG otherwise.

    The kernel consists of the eigenvalues of (N, G) below ε, which rounding confuses with 0. If as
    many lie below a g > ε, there is none in between. The same holds if only `known` lie below g,
    where that is the dimension of a known part of the kernel.

    One part of the margin covers the error of N. The other, m, covers an error e ‖s‖ of D, since
    (D + e ‖s‖)² / (M + m ‖s‖²) ≤ D² / M + e² / m.
    """
    (X, C, A), G, error = blocks_of(N), N.scale.gram, of_distance(N)
    spare = max(error, error_of_defect)
    margin, excess = error + spare, error_of_defect**2 / spare
    shift = tolerances.CERTIFIED_KERNEL * N.rounding

    def shifted(shift: float) -> Matrix:
        return block_matrix([[X + shift * G, C], [C.T, A]] if A.shape[0] else [[X + shift * G]])

    @cache
    def count_below(level: float) -> int:
        return count_negative(shifted(-level), np.concatenate([G.diagonal(), A.diagonal()]))

    if not known and is_definite(matrix := shifted(-margin)):
        return StandIn(matrix, 1.0, margin, excess)
    if N.least_known_sine**2 <= shift:
        raise NotProvedError(ALMOST_IN_V)
    # The widest gap often fails, and is worth its factorisation only against a large ε.
    first = 0 if shift > tolerances.GREATEST_SHIFT else 1
    for gap in tolerances.CERTIFIED_GAPS[first:]:
        with contextlib.suppress(solvers.UndecidedInertiaError):
            if gap > tolerances.WITNESS_SAFETY * max(shift, margin) and (
                count_below(gap) == known or count_below(gap) == count_below(shift)
            ):
                return StandIn(shifted(shift), (gap + shift) / (gap - margin), margin, excess)
    raise NotProvedError("rounding blurs which functions of S lie in V")
