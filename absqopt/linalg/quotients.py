"""The quotients of a method (S, b, E) on coordinates, and what rounding does to them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from .. import tolerances
from ..arrays import EPSILON
from ..errors import warn_of_doubt, warn_of_rounding
from .backend import Backend, Eigenpair
from .inversion import Inverse
from .maps import Map
from .norms import NormedMap
from .pencils import least_eigenpair


@dataclass(frozen=True, eq=False)
class Quotients:
    """All have the denominator ‖b(·, σ)‖, which is ‖τ‖ for σ = Tτ. `form` is the name of b."""

    E: NormedMap
    b: Map
    T: Map
    form: str
    b_is_gram: bool

    @property
    def S(self) -> Backend:
        return self.E.domain

    @property
    def V(self) -> Backend:
        return self.E.codomain

    @property
    def norm_hint(self) -> Callable[[], Eigenpair | None] | None:
        """A way to the norm of τ ↦ Eσ that needs no solves with b, where those are dear."""
        if isinstance(inverse := self.T.factors[0], Inverse) and inverse.iterates:
            return partial(self._hint_without_solves, inverse)
        is_sparse = self.form == "conforming" and self.b.is_sparse and not self.b_is_gram
        if is_sparse and self.S.has_matrix and not self.S.has_cheap_steps:
            return partial(least_eigenpair, self.S, self.b.matrix)  # the squared norm is 1 / λ_min
        return None

    def _hint_without_solves(self, inverse: Inverse) -> Eigenpair | None:
        if self.E.rough_norm() == 0:
            return None
        pair = inverse.largest_over(self.E)
        tau = self.S.unit(self.S.solve(self.b.forward(pair.vector)))
        return Eigenpair(1 - 1 / pair.value, tau, pair.margin / pair.value**2)

    def trusted_root(self, squared_norm: Eigenpair) -> tuple[float, float]:
        """The norm of τ ↦ Eσ, twice; or (lower, ∞) if rounding leaves no digit of some norms."""
        value, tau = squared_norm.value**0.5, squared_norm.rough_vector
        warn_of_rounding(self._error_by_b(tau), "large entries of b cancel")
        if self.S.rounding < tolerances.SINGULAR_ROUNDING:
            return value, value
        warn_of_doubt("only a lower bound of C_stab is known: the norm of S is lost in rounding")
        return self.certain_part(value, tau), math.inf

    def certain_part(self, value: float, tau: np.ndarray) -> float:
        """A value of ‖Eσ‖ / ‖b(·, σ)‖ less its error, if that error is worth a warning."""
        error = self.error_of_norms(tau)
        if error <= tolerances.TRUSTED_ERROR:
            return value
        return value * max(1 - tolerances.WITNESS_SAFETY * error, 0.0) ** 0.5

    def error_of_norms(self, tau: np.ndarray) -> float:
        """The relative error in ‖Eσ‖² / ‖b(·, σ)‖²."""
        in_v = self.V.rounding_at(self.E.map.forward(self.T.forward(tau)))
        return self.S.rounding_at(tau) + in_v + 2 * self._error_by_b(tau)

    def terms_of_defect(self, tau: np.ndarray) -> float:
        """The size of the terms that cancel in b(·, σ) − ã(·, Eσ)."""
        return self.terms_at(self.T.forward(tau))

    def terms_at(self, sigma: np.ndarray) -> float:
        """The same for a given σ. The entries of b can cancel, as those of a large penalty do."""
        b = self.b.matrix
        of_b = 0.0 if b is None else np.linalg.norm(abs(b) @ np.abs(sigma) / self.S.basis_norms)
        return max(self.E.uncancelled_image(sigma), float(of_b))

    def _error_by_b(self, tau: np.ndarray) -> float:
        """The relative error in ‖b(·, σ)‖ that comes of rounding the entries of b.

        It can exceed roundoff times cond(b), because a smooth σ cancels in the basis of S as well.
        """
        b = self.b.matrix
        if b is None or self.b_is_gram:
            return 0.0
        return EPSILON / 2 * float(np.abs(tau) @ (abs(b) @ np.abs(self.T.forward(tau))))
