"""Norms of a map between two scalar products."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .. import tolerances
from ..arrays import EPSILON, Matrix, random_vector, require_dense
from ..errors import warn_of_rounding
from .backend import Backend, Eigenpair, Form
from .maps import Map


@dataclass(frozen=True)
class NormedMap:
    """A map T with the scalar products of its domain and codomain."""

    map: Map
    domain: Backend
    codomain: Backend

    @property
    def form(self) -> Form:
        """σ ↦ ‖Tσ‖²."""
        is_sparse = self.map.is_sparse and self.domain.has_matrix and self.codomain.has_matrix
        return Form(self._apply_form, self.form_matrix if is_sparse else None)

    def _apply_form(self, block: np.ndarray) -> np.ndarray:
        return self.map.backward(self.codomain.apply(self.map.forward(block)))

    def form_matrix(self) -> Matrix:
        if self.map.is_sparse and self.codomain.has_matrix:
            return self.map.matrix.T.tocsr() @ (self.codomain.gram @ self.map.matrix)
        require_dense((self.codomain.dim + self.domain.dim, self.domain.dim), copies=4)
        columns = self.map.todense((self.codomain.dim, self.domain.dim))
        return columns.T @ self.codomain.apply(columns)

    def gain_at(self, vector: np.ndarray) -> float:
        return self.codomain.norm(self.map.forward(vector)) / self.domain.norm(vector)

    def term_size(self, vector: np.ndarray) -> float:
        """The size of Tσ if neither its terms nor the basis functions of the codomain cancelled."""
        images = (self.map.forward(vector * mix) for mix in (1, random_vector(len(vector))))
        return max(map(self.codomain.uncancelled_size, images))

    def rough_norm(self) -> float:
        return self.domain.estimate(self.form).value ** 0.5

    def largest(self, hint: Callable[[], Eigenpair | None] | None = None) -> Eigenpair:
        """The squared norm, with a warning where rounding may have spoilt it.

        `hint` gives the pair for 1 − 1/‖T‖², where that is cheaper.
        """
        domain, codomain = self.domain, self.codomain
        pair = (hint and self._from_hint(hint())) or domain.largest(self.form)
        worst = domain.rounding + (codomain.rounding if codomain.is_given else 0)
        if pair.make_vector is None or worst > tolerances.TRUSTED_ERROR / tolerances.WITNESS_SAFETY:
            image = self.map.forward(pair.vector)
            error = domain.rounding_at(pair.vector) + codomain.rounding_at(image)
            if pair.value > 1:  # with a solve inside, the transpose can be the less accurate one
                disagreement = abs(codomain.norm(image) ** 2 / pair.value - 1)
                warn_of_rounding(disagreement, "an operator and its transpose disagree")
            hidden = tolerances.HIDDEN_SHARE * domain.rounding
            warn_of_rounding(max(error, hidden), "the basis is ill-conditioned")
        return pair

    def _from_hint(self, hint: Eigenpair | None) -> Eigenpair | None:
        if hint is None:
            return None
        value = self.gain_at(hint.vector) ** 2
        is_sharp = hint.margin * value <= tolerances.HINT
        return Eigenpair(value, hint.vector, hint.margin * value**2) if is_sharp else None

    def measure(self, tolerance: float) -> tuple[float, np.ndarray]:
        """The norm of a map that may be zero up to rounding, and where it is attained.

        The closer a rough estimate comes to the tolerance, the more work goes into it.
        """
        domain, form = self.domain, self.form
        if domain.is_dense or self._entrywise_bound() <= tolerance / 3:
            pair = domain.estimate(form, steps=2)
            return pair.value**0.5, pair.vector
        pair = domain.estimate(form)
        if pair.value**0.5 > tolerances.CLEAR_REFUTATION * tolerance:
            pair = domain.largest(form, tolerances.MAGNITUDE, warn=False)
        elif pair.value**0.5 > tolerance / tolerances.CLEAR_VERDICT:
            pair = domain.estimate(form, steps=30)
        return pair.value**0.5, pair.vector

    def is_clearly_below(self, tolerance: float) -> bool:
        """Whether one random vector, in which every direction has a share of about 1, shows that.

        A norm of k times the tolerance passes with a probability of about 1 / (30 k).
        """
        if self.domain.is_dense:
            return False
        image = self.map.forward(self.domain.solve(self.domain.random_functional()))
        return self.codomain.norm(image) <= tolerance / tolerances.CLEAR_VERDICT

    def _entrywise_bound(self) -> float:
        """An upper estimate for the norm of a sparse bilinear form, which costs no solve."""
        if not self.map.is_sparse or self.codomain.dual() is not self.domain:
            return math.inf
        entries, weights = abs(self.map.matrix), 1 / self.domain.uncancelled_norms
        sums = [(weights * (matrix @ weights)).max() for matrix in (entries, entries.T)]
        return float(max(sums)) * self.domain.rounding / EPSILON


def gains_near_identity(space: Backend, D: Map, size: float) -> list[tuple[float, np.ndarray]]:
    """The largest and the least singular value of id + G⁻¹D, with their vectors.

    `size` is about the norm of G⁻¹D, and small. The identity is left out of the eigenproblems,
    so their margins are relative to `size`.
    """
    shift = 3 * size  # makes both forms positive
    tolerance = min(tolerances.EIGENVALUE / shift**0.5, tolerances.MAGNITUDE)

    def extreme(sign: int) -> tuple[float, np.ndarray]:
        def apply(block: np.ndarray) -> np.ndarray:
            image = D.forward(block)
            excess = image + D.backward(block + space.solve(image))
            return shift * space.apply(block) + sign * excess

        pair = space.largest(Form(apply), tolerance, warn=False)
        warn_of_rounding(pair.noise, "the operator in an eigenproblem is noisy")
        return (1 + sign * (pair.value - shift)) ** 0.5, pair.vector

    return [extreme(1), extreme(-1)]
