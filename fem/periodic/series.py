"""Stencils, and their symbols at a wave vector or along a ray towards θ = 0.

Along the ray θ = tξ a symbol is a power series in t. A basis that is orthonormal as t → 0 has
negative powers of t, so the series here are Laurent series. At a wave vector they are constants.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .tolerances import POLE_MARGIN, RANK_MARGIN

# The deepest division by t. Plates need 3 for their distance to V, and products of two such add up.
MOST_DIVISIONS = 10


class Wave(NamedTuple):
    """The phases θ by which a wave advances from tile to tile, or their direction as θ → 0."""

    vector: np.ndarray
    is_long: bool = False

    def __str__(self) -> str:
        shown = self.vector if self.is_long else self.vector / np.pi
        text = ", ".join(f"{round(x, 3) + 0.0:g}" for x in shown)
        return f"θ → 0 along ({text})" if self.is_long else f"θ = ({text}) π"


class Term(NamedTuple):
    """A matrix, and an estimate of the norm of its error."""

    matrix: np.ndarray
    error: float


class Unresolved(ArithmeticError):
    """Rounding hides the value at this wave."""


class Unbounded(ArithmeticError):
    """The value at this wave is infinite."""


class Series:
    """Σ_j t^j term(j) for lowest ≤ j ≤ highest. Terms are computed when they are needed."""

    def __init__(self, term: Callable[[int], Term], lowest: int, highest: float) -> None:
        self._term, self.lowest, self.highest = term, lowest, highest
        self._known: dict[int, Term] = {}

    def __getitem__(self, power: int) -> Term:
        if power not in self._known:
            is_zero = not self.lowest <= power <= self.highest
            self._known[power] = (
                Term(0 * self[self.lowest].matrix, 0) if is_zero else self._term(power)
            )
        return self._known[power]

    def __matmul__(self, other: "Series") -> "Series":
        def term(power: int) -> Term:
            first = int(max(self.lowest, power - other.highest))
            last = int(min(self.highest, power - other.lowest))
            pairs = [(self[j], other[power - j]) for j in range(first, last + 1)]
            error = sum(a.error * _size(b.matrix) + _size(a.matrix) * b.error for a, b in pairs)
            return Term(sum(a.matrix @ b.matrix for a, b in pairs), error)  # type: ignore[arg-type]

        return Series(term, self.lowest + other.lowest, self.highest + other.highest)

    def __sub__(self, other: "Series") -> "Series":
        def term(j: int) -> Term:
            return Term(self[j].matrix - other[j].matrix, self[j].error + other[j].error)

        return Series(term, min(self.lowest, other.lowest), max(self.highest, other.highest))

    def mapped(self, change: Callable[[np.ndarray], np.ndarray]) -> "Series":
        """With a linear map, of norm at most 1, applied to each term."""
        return Series(
            lambda j: Term(change(self[j].matrix), self[j].error), self.lowest, self.highest
        )

    @property
    def adjoint(self) -> "Series":
        return self.mapped(lambda matrix: matrix.conj().T)

    def limit(self) -> Term:
        """The value as t → 0."""
        matrix, error = self[0]
        for power in range(self.lowest, 0):
            rest = _size(self[power].matrix)
            if rest > POLE_MARGIN * self[power].error:
                raise Unbounded
            error += rest
        return Term(matrix, error)

    def rank(self) -> int:
        matrix, error = self[0]
        return int((np.linalg.svd(matrix, compute_uv=False) > RANK_MARGIN * error).sum())

    def orthonormalizer(self, rank: int) -> tuple["Series", float]:
        """T with `rank` columns such that self @ T has orthonormal ones, and their error.

        Combinations of columns that vanish at t = 0 are divided by t, until enough are left that do
        not. That splits the kernel off exactly, where a small θ would give rounding noise.
        """
        factors, lowest = np.eye(self[self.lowest].matrix.shape[1])[None], -self.lowest
        for _ in range(MOST_DIVISIONS - self.lowest):
            matrix, error = (self @ _polynomial(factors, lowest))[0]
            _, values, right = np.linalg.svd(matrix, full_matrices=len(matrix) < matrix.shape[1])
            found, factors = int((values > RANK_MARGIN * error).sum()), factors @ right.conj().T
            if found >= rank:
                scaled = factors[..., :rank] / values[:rank]
                return _polynomial(scaled, lowest), error / values[rank - 1]
            if self.highest == self.lowest:
                break
            divided = np.zeros((len(factors) + 1, *factors.shape[1:]), complex)
            divided[1:, :, :found], divided[:-1, :, found:] = np.split(factors, [found], axis=2)
            factors, lowest = divided, lowest - 1
        raise Unresolved


def _polynomial(factors: np.ndarray, lowest: int) -> Series:
    return Series(lambda j: Term(factors[j - lowest], 0), lowest, lowest + len(factors) - 1)


def _size(matrix: np.ndarray) -> float:
    """The largest norm of a column, which is a cheap estimate of the spectral norm."""
    return math.sqrt((matrix.real**2 + matrix.imag**2).sum(axis=0).max())


@dataclass(frozen=True, eq=False)
class Stencil:
    """Functions, one for each column: `blocks[i]` describes them on the tile `offsets[i]`.

    `rounding` is the error of the blocks, relative to their size.
    """

    offsets: np.ndarray
    blocks: np.ndarray
    rounding: float

    @cached_property
    def _sizes(self) -> np.ndarray:
        return np.array([_size(block) for block in self.blocks])

    @cached_property
    def _rows(self) -> np.ndarray:
        return self.blocks.reshape(len(self.blocks), -1)

    def symbol(self, wave: Wave) -> Series:
        """Σ_i exp(−iθ · offsets[i]) blocks[i]: the sum of all shifts, with phases, on one tile."""
        phases = self.offsets @ wave.vector

        def term(j: int) -> Term:
            weights = (
                (-1j * phases) ** j / math.factorial(j) if wave.is_long else np.exp(-1j * phases)
            )
            matrix = weights.real @ self._rows + 1j * (weights.imag @ self._rows)
            error = self.rounding * float(np.linalg.norm(weights * self._sizes))
            return Term(matrix.reshape(self.blocks.shape[1:]), error)

        return Series(term, 0, math.inf if wave.is_long else 0)


def side_by_side(first: Series, second: Series) -> Series:
    def term(j: int) -> Term:
        matrix = np.hstack([first[j].matrix, second[j].matrix])
        return Term(matrix, max(first[j].error, second[j].error))

    return Series(term, min(first.lowest, second.lowest), max(first.highest, second.highest))
