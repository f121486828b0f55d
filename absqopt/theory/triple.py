"""The operators of a method (S, b, E) that the statements of section 2 are about."""

import contextlib
from functools import cached_property

from ..arrays import LinearMap
from ..caching import Caching
from ..core.hilbert import HilbertSpace
from ..core.operators import Operator
from ..errors import InputError
from ..linalg.quotients import Quotients
from .geometry import Geometry


class Smoother(Caching):
    """E: S → V, with what does not depend on b."""

    def __init__(self, geometry: Geometry, E: Operator) -> None:
        self.geometry, self.S, self.E = geometry, geometry.S, E

    @cached_property
    def b_e(self) -> Operator:
        """σ ↦ ã(·, Eσ)."""
        return self.geometry.coupling @ self.E

    @cached_property
    def projected(self) -> Operator:
        """ΠE."""
        return self.S.riesz.inverse @ self.b_e

    @cached_property
    def on_range(self) -> Operator:
        """E on coordinates with the norm of its range T, so that their scaling does not matter.

        It is E itself if E is not injective or nearly so, or too large to be multiplied out.
        """
        if self.E.normed.can_be_multiplied_out:
            with contextlib.suppress(InputError):
                T = HilbertSpace(self.geometry.conforming_form(self.E), "T")
                if T.backend.rounding < self.E.normed.harmless_rounding:
                    return Operator(self.E.map, T, self.geometry.V)
        return self.E


class Triple(Caching):
    """(S, b, E). `form` is the name of b, and `b_inverse` inverts σ ↦ b(·, σ).

    Each constant is a supremum over σ with ‖b(·, σ)‖ = 1. With the τ of b(·, σ) = ã(·, τ) as the
    variable, ‖b(·, σ)‖ = ‖τ‖, and the supremum becomes the norm of an operator on S.
    """

    def __init__(self, smoother: Smoother, b: Operator, b_inverse: Operator, form: str) -> None:
        self.smoother, self.b, self.b_inverse, self.form = smoother, b, b_inverse, form
        self.geometry, self.S, self.E = smoother.geometry, smoother.S, smoother.E
        self.b_is_gram = b_inverse is self.S.riesz.inverse

    @cached_property
    def test_function(self) -> Operator:
        """τ ↦ σ."""
        return self.S.identity if self.b_is_gram else self.b_inverse @ self.S.riesz

    @cached_property
    def smoothed(self) -> Operator:
        """τ ↦ Eσ."""
        smoothed = self.E @ self.test_function
        smoothed.norm_hint = self.quotients.norm_hint or smoothed.norm_hint
        return smoothed

    @cached_property
    def quotients(self) -> Quotients:
        T = self.test_function.map
        return Quotients(self.E.normed, self.b.map, T, self.form, self.b_is_gram)

    @property
    def energy_form(self) -> LinearMap:
        """σ ↦ K(·, σ) = a(E·, Eσ)."""
        return self.b.map.forward if self.form == "conforming" else self.E.normed.form.apply

    @cached_property
    def defect_form(self) -> Operator:
        """σ ↦ D(·, σ) = b(·, σ) − ã(·, Eσ)."""
        return self.b - self.smoother.b_e

    @cached_property
    def defect(self) -> Operator:
        """τ ↦ D(·, σ)."""
        return self.defect_form @ self.test_function
