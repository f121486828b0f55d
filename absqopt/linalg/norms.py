"""Norms of a map between two scalar products."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .. import tolerances
from ..arrays import EPSILON, Matrix, random_vector
from ..errors import InputError, warn_of_rounding
from .backend import Backend, Eigenpair, Form
from .maps import Map

DENSE_INVERSE_LIMIT = 1500  # unknowns; up to there a matrix-free map is multiplied out
ORDINARY = 1e50  # within this factor of 1, a product of three squares is still a float
SQUARABLE = 1e145  # and within this one, a sum of many squares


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
        return Form(self._apply_form, self._form_matrix if is_sparse else None)

    def _apply_form(self, block: np.ndarray) -> np.ndarray:
        return self.map.backward(self.codomain.apply(self.map.forward(block)))

    def _form_matrix(self) -> Matrix:
        return self.map.matrix.T.tocsr() @ (self.codomain.gram @ self.map.matrix)

    @property
    def can_be_multiplied_out(self) -> bool:
        return self.map.matrix is not None or self.domain.dim <= DENSE_INVERSE_LIMIT

    @property
    def harmless_rounding(self) -> float:
        """The rounding level up to which another norm on the domain costs no digits."""
        return max(tolerances.TRUSTED_ERROR, tolerances.SAFETY * self.domain.rounding)

    def gain_at(self, vector: np.ndarray) -> float:
        """It is infinite if rounding leaves nothing of the norm of the vector."""
        norm = self.domain.norm(vector)
        return self.codomain.norm(self.map.forward(vector)) / norm if norm else np.inf

    def uncancelled_image(self, vector: np.ndarray) -> float:
        """The size of Tσ if the basis functions of the codomain did not cancel.

        It serves to estimate errors, so it is larger if T computes in a lower precision.
        """
        size = self.codomain.uncancelled_size(self.map.forward(vector))
        return size * self.map.roundoff / EPSILON

    def term_size(self, vector: np.ndarray) -> float:
        """The size of Tσ if neither its terms nor the basis functions of the codomain cancelled."""
        return max(self.uncancelled_image(vector * mix) for mix in (1, random_vector(len(vector))))

    def transposed_term_size(self, space: Backend, s: np.ndarray) -> float:
        """The size of the terms in the functional ã(s, T·), for an s of another space."""
        probe = self.domain.random_functional() / self.domain.basis_norms**2
        spread = self.term_size(probe) / np.linalg.norm(self.domain.basis_norms * probe)
        return float(spread) * space.uncancelled_size(s)

    def rough_norm(self) -> float:
        return self.domain.estimate(self.form).value ** 0.5

    def norm_from_below(self) -> float:
        """To about three digits, where `rough_norm` gives only the order of magnitude."""
        return self.domain.largest(self.form, tolerances.MAGNITUDE, warn=False).value ** 0.5

    def rough_maximiser(self) -> np.ndarray:
        return self.domain.estimate(self.form).vector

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


def extreme_scale(T: Map, domain: Backend, codomain: Backend) -> float:
    """A power of 2 near the norm of T if its square may leave the range of floats, else 1."""
    size = _size(T, domain, codomain.basis_norms)
    if not _is_within(size, 1 / sys.float_info.min):
        raise InputError(f"the norm of a map on {domain.name} is outside the range of floats")
    return 1.0 if _is_within(size, ORDINARY) else math.ldexp(1, math.frexp(size)[1])


def is_squarable(T: Map, domain: Backend, codomain: Backend) -> bool:
    """The codomain's Gram matrix is assembled only if the coordinates give cause."""
    if _is_within(_size(T, domain, 1.0), ORDINARY):
        return True
    return _is_within(_size(T, domain, codomain.basis_norms), SQUARABLE)


def _size(T: Map, domain: Backend, weights: np.ndarray | float) -> float:
    with np.errstate(over="ignore", invalid="ignore"):
        image = weights * T.forward(random_vector(domain.dim) / domain.basis_norms)
    return float(np.abs(image).max(initial=0))


def _is_within(size: float, factor: float) -> bool:
    return size == 0 or 1 / factor < size < factor
