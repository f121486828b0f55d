"""The setting (V, S, ã) of section 2.1, and what depends on it alone."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..core.hilbert import HilbertSpace
from ..core.operators import Operator, as_operator
from ..display import Rows, Tabular
from ..errors import InputError, require_choice
from ..results import Bounds, Check
from . import right_inverses
from .certified_best import certified_best
from .geometry import Geometry, GivenGeometry, spanned_geometry
from .triple import Smoother

FORMS = ("symmetric", "overconsistent", "conforming")


class Setting(Tabular):
    """A space V with the scalar product a, a discrete space S, and the extension ã to V + S.

    - `V`, `S`: Hilbert spaces, which are kept as attributes
    - `coupling`: the matrix C of ã(s_i, v_k)
    - `distances`: None if V is the whole space; then every constant is exact. If V stands for a
      larger space, it must contain that space's intersection with S, and this is a pair (lower,
      upper) of forms on S with lower(s) ≤ dist(s, V)² ≤ upper(s) for the larger space. Either may
      be None: no lower form, or the distance to the V given here.

    >>> setting = Setting.from_subspaces(V=[[1], [0]], S=[[3], [4]])
    >>> round(setting.best_constant().lower, 6)
    1.666667
    """

    def __init__(
        self,
        V: HilbertSpace,
        S: HilbertSpace,
        coupling: Any,
        *,
        distances: tuple[Any, Any] | None = None,
    ) -> None:
        self.V, self.S = V, S
        is_ready = isinstance(coupling, Geometry)
        self.geometry: Geometry = coupling if is_ready else GivenGeometry(V, S, coupling, distances)

    @classmethod
    def from_subspaces(
        cls,
        V: Any,
        S: Any,
        gram: Any = None,
        *,
        distances: tuple[Any, Any] | None = None,
        solver: str = "auto",
    ) -> Setting:
        """V and S are spanned by the columns of two matrices in Rⁿ, where ã has the matrix `gram`.

        `gram` is the identity by default. `solver` is that of `HilbertSpace`.
        """
        geometry = spanned_geometry(V, S, gram, distances, solver)
        return Setting(geometry.V, geometry.S, geometry)

    @classmethod
    def for_larger_space(
        cls, V_h: Any, S: Any, coupling: Any, *, lower_distance: Any = None
    ) -> Setting:
        """V_h only stands for the energy space, so whatever depends on that comes as bounds.

        `V_h` and `S` are Hilbert spaces or their Gram matrices. V_h must contain all functions of
        S that lie in the energy space. `lower_distance` is the lower form of `distances`.

        >>> Setting.for_larger_space([[1]], [[4]], [[1]]).best_constant().lower
        1.0
        """
        V_h, S = (
            x if isinstance(x, HilbertSpace) else HilbertSpace(x, name)
            for x, name in ((V_h, "V_h"), (S, "S"))
        )
        return Setting(V_h, S, coupling, distances=(lower_distance, None))

    def table_rows(self) -> Rows:
        role = "the whole space" if self.geometry.is_exact else "standing for a larger space"
        return [("V", f"{self.V}, {role}"), ("S", str(self.S))]

    @property
    def coupling(self) -> Operator:
        """C: V → S', v ↦ ã(·, v)."""
        return self.geometry.coupling

    @property
    def projection(self) -> Operator:
        """Π: V → S, the ã-orthogonal projection."""
        return self.geometry.projection

    @property
    def nearest_in_v(self) -> Operator:
        """The ã-orthogonal projection from S to V."""
        return self.geometry.nearest_in_v

    @property
    def conforming_projection(self) -> tuple[Operator, float]:
        """The ã-orthogonal projection of S onto S ∩ V, and its relative error by rounding."""
        return self.geometry.conforming_projection

    def form(self, name: str, E: Any = None) -> Operator:
        """The matrix b(s_i, s_j) of "symmetric" ã(·,·), "overconsistent" ã(·,E·) or "conforming"
        a(E·,E·), as the operator σ ↦ b(·, σ) from S to S'."""
        require_choice("form", name, FORMS)
        if name == "symmetric":
            return self.S.riesz
        if E is None:
            raise InputError(f"the form {name!r} needs a smoother E")
        E = as_operator(E, self.S, self.V, "E")
        return self.coupling @ E if name == "overconsistent" else self.geometry.conforming_form(E)

    def conforming_part(self) -> np.ndarray:
        """An orthonormal basis of S ∩ V, as columns of coordinates in S. Dense."""
        return self.geometry.distance.angles.kernel

    def angles(self) -> np.ndarray:
        """The dim S angles between S and V, ascending; 0 for each direction of S ∩ V. Dense.

        If V stands for a larger space, they are upper bounds for the angles to that space.
        """
        return self.geometry.angles.all()

    def check_right_inverse_exists(self) -> Check:
        """Lemma 2.4: S ∩ V^⊥ = {0}. The defect is 1 / cos α for the largest angle α."""
        return right_inverses.right_inverse_exists(self.geometry)

    def best_constant(self, *, certify: bool = False) -> Bounds:
        """C_best = 1 / cos α for the largest angle α between S and V.

        No overconsistent method on S has a smaller C_qopt (Remark 2.6). The two bounds coincide
        if V is the whole space, unless rounding hides whether α is a right angle. With
        `certify`, the result is a `Certificate`.
        """
        bounds = right_inverses.best_constant(self.geometry)
        return certified_best(self.geometry, bounds) if certify else bounds

    def right_inverse(self, range_basis: Any = None) -> Operator:
        """The right inverse (Π|T)⁻¹ of Π whose range T is spanned by the given columns of V.

        By default it is the one of least norm, which for large spaces is matrix-free. An InputError
        says that there is none, or that rounding hides whether there is one.
        """
        if range_basis is None:
            return right_inverses.least_right_inverse(self.geometry)
        basis = as_operator(range_basis, self.S, self.V, "the basis of the range")
        return right_inverses.right_inverse_with_range(Smoother(self.geometry, basis))
