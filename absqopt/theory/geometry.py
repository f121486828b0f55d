"""How S lies to V: all that the statements of section 2 need of a setting."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from .. import tolerances
from ..caching import Caching
from ..core.hilbert import HilbertSpace
from ..core.operators import Operator, as_operator
from ..errors import InputError
from ..linalg.angles import Angles
from ..linalg.backend import SingularGramError
from ..linalg.distance import Distance, SchurComplement

SHARED_ENTRIES = 6e7  # an upper distance's factor up to this size may stay beside the lower one's


class Geometry(Caching):
    """The spaces V and S, with forms on S that bound the squared distance to the true V."""

    is_exact = False  # whether V is the whole space
    known_conforming_dim = 0  # of S ∩ V, if a basis of that is known

    def __init__(self, V: HilbertSpace, S: HilbertSpace) -> None:
        if not isinstance(V, HilbertSpace) or not isinstance(S, HilbertSpace):
            raise InputError("V and S must be HilbertSpaces; for bases use Setting.from_subspaces")
        self.V, self.S = V, S

    @cached_property
    def coupling(self) -> Operator:
        raise NotImplementedError

    @property
    def lower_distance(self) -> Distance | None:
        raise NotImplementedError

    @property
    def upper_distance(self) -> Distance:
        return self.enriched.distance

    @cached_property
    def gap(self) -> float | None:
        """About how far apart two bounds will be, relatively. It decides only when to stop.

        It is None if there is no lower distance, or if rounding leaves nothing of a distance.
        """
        if self.lower_distance is None:
            return None
        try:
            upper = self.upper_distance.samples
            self.upper_distance.release(SHARED_ENTRIES)
            lower = self.lower_distance.samples
        except SingularGramError:
            return None
        if not upper.all():
            return None
        return float(np.clip(1 - min(lower / upper), 0, tolerances.WIDEST_GAP))

    @property
    def enriched(self) -> Geometry:
        """The geometry with the largest V at hand, in which worst-case functions are sought."""
        return self

    @property
    def known_conforming_projection(self) -> Operator | None:
        """The projection of S onto S ∩ V, if a basis of that is known."""
        return None

    @cached_property
    def projection(self) -> Operator:
        return self.S.riesz.inverse @ self.coupling

    @cached_property
    def nearest_in_v(self) -> Operator:
        return self.V.riesz.inverse @ self.coupling.dual

    @cached_property
    def distance(self) -> Distance:
        """N = G − CA⁻¹Cᵀ, the squared distance to the V given."""
        N = SchurComplement(self.S.backend, self.S.riesz.map, self.coupling.map, self.V.backend)
        N.may_be_definite = not self.known_conforming_dim
        return N

    @cached_property
    def angles(self) -> Angles:
        return Angles(self.S.backend, self.V.backend, self.coupling.map, self.distance)

    def kernel_projection(self, distance: Distance) -> tuple[Operator, float]:
        """The projection of S onto the kernel of a distance form, and its error."""
        return Operator(distance.kernel_projection, self.S, self.S), distance.kernel_error

    @property
    def conforming_projection(self) -> tuple[Operator, float]:
        if (known := self.known_conforming_projection) is not None:
            return known, self.S.backend.rounding
        return self.kernel_projection(self.distance)

    def may_be_nonconforming(self, u: np.ndarray, defect: float) -> bool:
        """Whether a relative defect at a u from S ∩ V may come of an error in that intersection."""
        return self.known_conforming_projection is None and self.distance.may_miss_kernel(u, defect)

    def conforming_form(self, E: Operator) -> Operator:
        """a(E·, E·)."""
        return E.dual @ (self.V.riesz @ E)


class GivenGeometry(Geometry):
    """From a user's matrices, which are checked."""

    def __init__(self, V: HilbertSpace, S: HilbertSpace, coupling: Any, distances: Any) -> None:
        super().__init__(V, S)
        self.coupling = as_operator(coupling, V, S.dual, "the coupling matrix")
        cosine = self.coupling.dual.normed.rough_norm()
        noise = tolerances.SAFETY * (S.backend.rounding + V.backend.rounding)
        if cosine > 1 + max(tolerances.INDEFINITE, noise):
            raise InputError(
                f"ã is indefinite on V + S: the coupling has ã(s, v) = {cosine:.6g} ‖s‖ ‖v‖"
            )
        self.is_exact = distances is None
        if not self.is_exact and (not isinstance(distances, tuple | list) or len(distances) != 2):
            raise InputError("distances must be a pair (lower, upper)")
        self._lower, self._upper = map(self._as_distance, distances or (None, None))

    def _as_distance(self, form: Any) -> Distance | None:
        if form is None:
            return None
        operator = Operator(form, self.S, self.S.dual, "a distance form")
        return Distance(self.S.backend, operator.map.forward, operator.matrix)

    @property
    def lower_distance(self) -> Distance | None:
        return self.distance if self.is_exact else self._lower

    @property
    def upper_distance(self) -> Distance:
        return self._upper or self.distance
