"""Inverses and least singular values, and whether rounding leaves room to tell them from zero."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from .. import tolerances
from ..arrays import EPSILON, LinearMap, random_vector, scaled
from ..caching import transient
from ..errors import warn_of_rounding
from . import solvers
from .backend import Eigenpair
from .maps import Functions, Map
from .norms import NormedMap
from .pencils import largest_quotient

PATCH_SIZES = (64, 256, 1024)  # the last takes a second
COLUMNS_AT_ONCE = 16
MAX_PATCH_ENTRIES = 1e7


@dataclass(frozen=True)
class Gain:
    """inf ‖Tσ‖ / ‖σ‖ and a unit σ that attains it.

    The value is 0 only where a kernel is established. A value up to `noise` is unresolved: rounding
    hides whether there is one.
    """

    value: float
    noise: float
    vector: np.ndarray

    @property
    def is_resolved(self) -> bool:
        return self.value > self.noise

    @property
    def is_hidden(self) -> bool:
        return 0 < self.value <= self.noise


class Inverse(Map):
    """The inverse of a square map T, factorised on demand. Use it only if `least.is_resolved`.

    `term_size(σ)` is the size of the terms that cancel in Tσ, where T is a product.
    """

    def __init__(
        self, T: NormedMap, term_size: Callable[[np.ndarray], float] | None = None
    ) -> None:
        self._T, self._term_size, self.roundoff = T, term_size, T.map.roundoff

    def forward(self, x: np.ndarray) -> np.ndarray:
        return self._solvers[0](x)

    def backward(self, y: np.ndarray) -> np.ndarray:
        return self._solvers[1](y)

    @transient
    def _solvers(self) -> tuple[LinearMap, LinearMap, bool]:
        """With T and with its transpose, and whether a pivot was zero."""
        T, domain, codomain = self._T.map, self._T.domain, self._T.codomain
        if not self.iterates:
            matrix = T.todense((domain.dim, domain.dim)) if T.matrix is None else T.matrix
            return solvers.general_solver(matrix, 1 / codomain.basis_norms, domain.basis_norms)
        is_form = codomain.dual() is domain or domain.dual() is codomain
        precondition = domain.solve if is_form else np.copy
        sizes = domain.basis_norms if is_form else np.ones(domain.dim)
        tolerance = max(
            tolerances.INNER_SOLVE, domain.rounding, tolerances.WITNESS_SAFETY * T.roundoff
        )
        return (
            solvers.minimal_residual(T.forward, precondition, sizes, tolerance),
            solvers.minimal_residual(T.backward, precondition, sizes, tolerance),
            False,
        )

    @property
    def _normed(self) -> NormedMap:
        return NormedMap(self, self._T.codomain, self._T.domain)

    @cached_property
    def _size(self) -> float:
        return self._T.rough_norm()

    @cached_property
    def least(self) -> Gain:
        """A rough value of the least gain of T, from above."""
        T = self._T
        # Only a product is likely to have a large kernel, which would make its factors fill in.
        for vector in local_candidates(T) if self._term_size else ():
            if self._is_in_kernel(vector):
                return self._gain(0.0, vector)
        # Inverse iteration in scaled coordinates finds the vector with the least backward error.
        columns, rows = T.domain.basis_norms, T.codomain.basis_norms
        functional = self.backward(columns * random_vector(T.domain.dim)) / rows
        vector = self.forward(functional / np.abs(functional).max() / rows)
        vector = vector / np.abs(columns * vector).max()
        if self._solvers[2] or self._is_in_kernel(vector):
            return self._gain(0.0, vector)
        pair = T.codomain.estimate(self._normed.form)
        return self._gain(pair.value**-0.5, self.forward(pair.vector))

    @property
    def has_lost_norm(self) -> bool:
        """Whether rounding leaves no digit of the norm of some vectors, and so of no least gain."""
        return self._T.domain.rounding >= tolerances.SINGULAR_ROUNDING

    def accurate_least(self) -> Gain:
        if not self.least.is_resolved:
            return self.least
        self.warn_if_nearly_singular()
        T = self._T
        if self.iterates:
            pair = self.largest_over(NormedMap(Functions(np.copy, np.copy), T.domain, T.domain))
            vector = pair.vector
        else:
            pair = self._normed.largest()
            vector = T.domain.unit(self.forward(pair.vector))
        self._warn_of_terms(T.map.forward(vector), vector, pair.value**-0.5)
        return Gain(pair.value**-0.5, self.least.noise, vector)

    @property
    def iterates(self) -> bool:
        """Whether each solve is an iteration, so that eigenproblems had better do without them."""
        return not self._T.can_be_multiplied_out

    def largest_over(self, F: NormedMap) -> Eigenpair:
        """sup ‖Fσ‖² / ‖Tσ‖², and the σ that attains it."""
        pair = largest_quotient(F, self._T, self.least.value)
        warn_of_rounding(pair.noise / (pair.value or 1), "the operator in an eigenproblem is noisy")
        return pair

    def warn_if_nearly_singular(self) -> None:
        error = self.roundoff * self._size / self.least.value
        warn_of_rounding(error, "an inverted operator is nearly singular")

    def _warn_of_terms(self, image: np.ndarray, vector: np.ndarray, gain: float) -> None:
        if self._term_size:
            growth = (EPSILON * self._T.codomain.rounding_at(image)) ** 0.5
            error = growth * self._term_size(vector) / gain
            warn_of_rounding(error, "large terms cancel in an inverted operator")

    def _is_in_kernel(self, vector: np.ndarray) -> bool:
        terms = self._term_size(vector) if self._term_size else 0.0
        if not is_annihilated(self._T, vector, terms):
            return False
        return self._T.gain_at(vector) <= tolerances.ZERO_GAIN * max(self._size, 1)

    def _gain(self, value: float, vector: np.ndarray) -> Gain:
        T, vector = self._T, self._T.domain.unit(vector)
        terms = max(T.term_size(vector), self._term_size(vector) if self._term_size else 0.0)
        return Gain(value, max(T.codomain.functional_noise(terms), EPSILON * value), vector)


def is_annihilated(T: NormedMap, vector: np.ndarray, term_size: float = 0.0) -> bool:
    """Whether Tσ is no more than the rounding of T's entries leaves.

    `term_size` is the size of the terms that cancel in Tσ, if it is more than the entries show.
    """
    columns, rows = T.domain.basis_norms, T.codomain.basis_norms
    probe = random_vector(T.domain.dim)
    entries = np.linalg.norm(rows * T.map.forward(probe / columns)) / np.linalg.norm(probe)
    size = float(entries * np.linalg.norm(columns * vector))
    error = max(T.map.roundoff * size, EPSILON * term_size)
    return bool(np.linalg.norm(rows * T.map.forward(vector)) <= tolerances.SAFETY * error)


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
