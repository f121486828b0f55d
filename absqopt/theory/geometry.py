"""How S lies to V: all that the statements of section 2 need of a setting."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..arrays import EPSILON, Matrix, real_matrix
from ..caching import Caching
from ..core.foreign import explicit
from ..core.hilbert import HilbertSpace
from ..core.operators import Operator, as_operator
from ..errors import InputError
from ..linalg.angles import Angles
from ..linalg.defects import may_be_cosine
from ..linalg.distance import Distance, SchurComplement, distance_of_bases


@dataclass(eq=False)
class Geometry(Caching):
    """The spaces V and S, with forms on S that bound the squared distance to the true V."""

    V: HilbertSpace
    S: HilbertSpace

    is_exact = False  # whether V is the whole space
    known_conforming_dim = 0  # of S ∩ V, if a basis of that is known

    def __post_init__(self) -> None:
        if not isinstance(self.V, HilbertSpace) or not isinstance(self.S, HilbertSpace):
            raise InputError("V and S must be HilbertSpaces; for bases use Setting.from_subspaces")

    @cached_property
    def coupling(self) -> Operator:
        raise NotImplementedError

    @property
    def lower_distance(self) -> Distance | None:
        raise NotImplementedError

    @property
    def upper_distance(self) -> Distance:
        return self.enriched.distance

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
        S, V = self.S.backend, self.V.backend
        return self.informed(SchurComplement(S, self.S.riesz.map, self.coupling.map, V))

    def informed(self, N: Distance) -> Distance:
        """A new distance form, with what this geometry knows of its kernel."""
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

    def is_in_v(self, u: np.ndarray, defect: float) -> bool:
        """Whether a u from `conforming_projection` lies so surely in V that this defect counts."""
        is_known = self.known_conforming_projection is not None
        return is_known or not self.distance.may_miss_kernel(u, defect)

    def conforming_form(self, E: Operator) -> Operator:
        """a(E·, E·)."""
        return E.dual @ (self.V.riesz @ E)


class GivenGeometry(Geometry):
    """From a user's matrices, which are checked."""

    def __init__(self, V: HilbertSpace, S: HilbertSpace, coupling: Any, distances: Any) -> None:
        super().__init__(V, S)
        if S.dim == 0:
            raise InputError(f"{S} holds only the function 0, so it has no constants")
        self.coupling = as_operator(coupling, V, S.dual, "the coupling matrix")
        cosine = self.coupling.dual.normed.norm_from_below()
        if not may_be_cosine(cosine, self.distance.rounding):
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
        N = Operator(form, self.S, self.S.dual, "a distance form").map
        if N.matrix is not None:
            N = 0.5 * (N + N.T)  # the same N(s), and the solvers rely on symmetry
        return Distance(self.S.backend, N.forward, N.matrix, N.roundoff - EPSILON)

    @property
    def lower_distance(self) -> Distance | None:
        return self.distance if self.is_exact else self._lower

    @property
    def upper_distance(self) -> Distance:
        return self._upper or self.distance


def spanned_geometry(V: Any, S: Any, gram: Any, distances: Any, solver: str) -> Geometry:
    """From bases of V and S in a common space."""
    V, S = real_matrix(explicit(V), "the basis of V"), real_matrix(explicit(S), "the basis of S")
    ambient = HilbertSpace(sparse.eye_array(V.shape[0]) if gram is None else gram, "V + S").gram
    if not V.shape[0] == S.shape[0] == ambient.shape[0]:
        raise InputError(
            "the basis vectors are columns in one space, but the shapes do not match: "
            f"V is {V.shape}, S is {S.shape}"
            + ("" if gram is None else f", gram is {ambient.shape}")
        )

    def span(basis: Matrix, name: str) -> HilbertSpace:
        if basis.shape[1] > basis.shape[0]:
            raise InputError(
                f"the basis of {name} is linearly dependent: it has {basis.shape[1]} columns "
                f"of length {basis.shape[0]}"
            )
        return HilbertSpace(basis.T @ (ambient @ basis), name, solver=solver)

    geometry = GivenGeometry(span(V, "V"), span(S, "S"), S.T @ (ambient @ V), distances)
    backends = geometry.S.backend, geometry.V.backend
    if sharper := distance_of_bases(*backends, S, V, None if gram is None else ambient):
        geometry.distance = sharper
    return geometry
