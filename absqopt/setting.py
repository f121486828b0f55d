"""The setting (V, S, ã) of section 2.1, and what depends on it alone."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np

from .arrays import real_matrix
from .display import Rows, Tabular
from .distance import Distance, SchurDistance
from .eigenvalues import bound_tolerance, estimate
from .errors import InputError, require_choice, warn_of_rounding
from .linalg import solvers
from .norms import DENSE_INVERSE_LIMIT, SAFETY, invert, norm_pencil
from .operators import FOREIGN_OPERATORS, Operator, as_operator, explicit
from .results import Bounds, Check
from .spaces import HilbertSpace
from .subspaces import Subspaces

FORMS = ("symmetric", "overconsistent", "conforming")


class Setting(Tabular):
    """A space V with the scalar product a, a discrete space S, and the extension ã to V + S.

    `coupling` is the matrix C of ã(s_i, v_k). By default V is the whole space, and every constant
    is exact. If V stands for a larger space, it must contain that space's intersection with S, and
    `distances` is a pair (lower, upper) of forms on S with lower(s) ≤ dist(s, V)² ≤ upper(s) for
    the larger space. Either may be None: no lower form, or the distance to the V given here.
    The spaces are kept as the attributes `V` and `S`.
    """

    def __init__(
        self,
        V: HilbertSpace,
        S: HilbertSpace,
        coupling: Any,
        *,
        distances: tuple[Any, Any] | None = None,
    ) -> None:
        if not isinstance(V, HilbertSpace) or not isinstance(S, HilbertSpace):
            raise InputError("V and S must be HilbertSpaces; for bases use Setting.from_subspaces")
        self.V, self.S = V, S
        self._given_coupling = as_operator(coupling, V, S.dual, "the coupling matrix")
        cosine = estimate(norm_pencil(self.coupling.dual)).value ** 0.5
        if cosine > 1 + max(1e-8, SAFETY * (S._rounding + V._rounding)):
            raise InputError(
                f"ã is indefinite on V + S: the coupling has ã(s, v) = {cosine:.6g} ‖s‖ ‖v‖"
            )
        self._is_exact = distances is None
        if distances is not None:
            if not isinstance(distances, tuple | list) or len(distances) != 2:
                raise InputError("distances must be a pair (lower, upper)")
            self._given_distances = [self._as_distance(form) for form in distances]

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
        spans = Subspaces(V, S, gram, solver)
        setting = Setting(spans.V, spans.S, spans.coupling, distances=distances)
        if spans.S._is_small and spans.V._is_small:
            setting.__dict__["_distance"] = spans.distance()
        return setting

    def table_rows(self) -> Rows:
        role = "" if self._is_exact else ", standing for a larger space"
        return [("V", f"{self.V}{role}"), ("S", str(self.S))]

    @property
    def coupling(self) -> Operator:
        """C: V → S', v ↦ ã(·, v)."""
        return self._given_coupling

    @cached_property
    def projection(self) -> Operator:
        """Π: V → S, the ã-orthogonal projection."""
        return self.S.riesz.inverse @ self.coupling

    @cached_property
    def nearest_in_v(self) -> Operator:
        return self.V.riesz.inverse @ self.coupling.dual

    def form(self, name: str, E: Any = None) -> Operator:
        """The matrix b(s_i, s_j) of "symmetric" ã(·,·), "overconsistent" ã(·,E·) or "conforming"
        a(E·,E·), as the operator σ ↦ b(·, σ) from S to S'."""
        require_choice("form", name, FORMS)
        if name == "symmetric":
            return self.S.riesz
        if E is None:
            raise InputError(f"the form {name!r} needs a smoother E")
        E = as_operator(E, self.S, self.V, "E")
        return self.coupling @ E if name == "overconsistent" else E.dual @ (self.V.riesz @ E)

    def conforming_part(self) -> np.ndarray:
        """An orthonormal basis of S ∩ V, as columns of coordinates in S. Dense."""
        return self._distance.decomposition.kernel

    def angles(self) -> np.ndarray:
        """The dim S angles between S and V, ascending; 0 for each direction of S ∩ V. Dense.

        If V stands for a larger space, they are upper bounds for the angles to that space.
        """
        parts = self._distance.decomposition
        cosines = self._lengths_in_v(self.nearest_in_v._forward(parts.vectors))
        return np.sort(np.arctan2(np.sqrt(parts.values), cosines))

    def _lengths_in_v(self, block: np.ndarray) -> np.ndarray:
        """The singular values of a block of V, descending and padded with zeros."""
        if not self.V._is_small:
            return np.sqrt(np.einsum("ij,ij->j", block, self.V._apply_gram(block)).clip(0))
        values = np.linalg.svd(solvers.cholesky_factor(self.V.gram) @ block, compute_uv=False)
        return np.pad(values, (0, block.shape[1] - len(values)))

    def check_right_inverse_exists(self) -> Check:
        """Lemma 2.4: S ∩ V^⊥ = {0}. The defect is 1 / cos α for the largest angle α."""
        cosine, s, resolution, error = self._least_cosine
        if cosine > resolution:
            warn_of_rounding(error / cosine, "S is nearly orthogonal to V in some direction")
        defect = 1 / cosine if cosine > resolution else math.inf
        return Check("S ∩ V^⊥ = {0}", defect, 1 / resolution, {"s": s})

    @cached_property
    def _least_cosine(self) -> tuple[float, np.ndarray, float, float]:
        """cos α for the largest angle, its direction, the size that counts as 0, and its error."""
        error = self._distance.rounding
        if self.S._is_small and self.V._is_small:
            _, cosines, directions = np.linalg.svd(self._orthonormal_coupling)
            cosine = min(float(cosines[-1]), 1.0) if self.V.dim >= self.S.dim else 0.0
            s, resolution = self.S._orthonormal_basis @ directions[-1], SAFETY * error
        else:
            pair = self._distance.farthest(1e-10)
            s, resolution = pair.vector(), (SAFETY * error + pair.residual) ** 0.5
            cosine = min(self.V.norm(self.nearest_in_v @ s), 1.0)
            error = (error + pair.residual) / max(2 * cosine, resolution)
        return cosine, s, resolution, error

    @cached_property
    def _orthonormal_coupling(self) -> np.ndarray:
        """Cᵀ between orthonormal bases. Its singular values are the cosines of the angles."""
        return self.V._orthonormal_basis.T @ self.coupling._backward(self.S._orthonormal_basis)

    def best_constant(self) -> Bounds:
        """C_best = 1 / cos α for the largest angle α between S and V.

        No overconsistent method on S has a smaller C_qopt (Remark 2.6). The two bounds coincide
        if V is the whole space.
        """
        if self._is_exact:
            constant = self.check_right_inverse_exists().defect
            return Bounds(constant, constant)
        lower, upper = self._distances
        sines_squared = [0.0, 0.0]
        for side, distance in enumerate((lower, upper)):
            if distance is not None:
                pair = distance.farthest(bound_tolerance(self.S, is_upper=bool(side)))
                margin = pair.residual + distance.rounding if side else -distance.rounding
                sines_squared[side] = pair.value + margin
                distance.release()
        return Bounds(*map(_secant, sines_squared))

    def right_inverse(self, range_basis: Any = None) -> Operator:
        """The right inverse (Π|T)⁻¹ of Π whose range T is spanned by the given columns of V.

        By default it is the one of least norm, which for large spaces is matrix-free.
        """
        if range_basis is None:
            return self._least_norm_right_inverse()
        T = as_operator(range_basis, self.S, self.V, "the basis of the range")
        on_range = self.coupling @ T
        if self.S._is_small:
            # Orthonormal coordinates on T, so that how its basis is scaled does not matter.
            span = HilbertSpace(self.form("conforming", T).todense(), "the range")
            T, on_range = T._between(span, self.V), on_range._between(span, self.S.dual)
        inversion = invert(on_range, estimate(norm_pencil(T)).value ** 0.5)
        if math.isinf(inversion.condition):
            raise InputError("no right inverse has this range T, since S ∩ T^⊥ ≠ {0} (Lemma 2.3)")
        inverse = Operator._of_maps(inversion.forward, inversion.backward, self.S.dual, T.domain)
        return T @ inverse @ self.S.riesz

    def _least_norm_right_inverse(self) -> Operator:
        """E = A⁻¹Cᵀ (CA⁻¹Cᵀ)⁻¹ G."""
        S, V, schur = self.S, self.V, self.coupling @ self.nearest_in_v
        if S._is_small or self._is_exact:
            cosine, _, resolution, _ = self._least_cosine
            if cosine <= resolution:
                raise InputError("Π has no right inverse, since S ∩ V^⊥ ≠ {0} (Lemma 2.4)")
        if S._is_small and V._is_small:  # CA⁻¹Cᵀ would square the condition number
            Q, R = np.linalg.qr(self._orthonormal_coupling)
            matrix = (
                V._orthonormal_basis @ Q @ (S._orthonormal_basis @ solvers.invert_triangle(R)).T
            )
            return Operator.of_matrix(matrix, S.dual, V) @ S.riesz
        if S._is_small or (S.dim <= DENSE_INVERSE_LIMIT and V._strategy != "multigrid"):
            solve = solvers.definite_solver(schur.todense()).solve
        else:
            solve = solvers.conjugate_gradients(schur._forward, S._solve, S.basis_norms)
        E = self.nearest_in_v @ Operator._of_maps(solve, solve, S.dual, S) @ S.riesz
        if not S._is_small:
            E._extremal_hint = lambda: self._distance.farthest(1e-10)
        return E

    @cached_property
    def _distance(self) -> Distance:
        """dist(s, V)² for the V given."""
        return SchurDistance(self.S.riesz, self.coupling)

    @property
    def _distances(self) -> tuple[Distance | None, Distance]:
        if self._is_exact:
            return self._distance, self._distance
        lower, upper = self._given_distances
        return lower, upper or self._distance

    @property
    def _richest(self) -> Setting:
        """The setting with the largest V at hand, in which worst-case functions are sought."""
        return self

    @property
    def _known_conforming_projection(self) -> Operator | None:
        """The projection of S onto S ∩ V, if a basis of that is known."""
        return None

    @property
    def conforming_projection(self) -> tuple[Operator, float]:
        """The projection of S onto S ∩ V, and its error."""
        if (known := self._known_conforming_projection) is not None:
            return known, self.S._rounding
        return self._distance.kernel_projection, self._distance.kernel_error

    def _doubts(self, u: np.ndarray, defect: float) -> bool:
        """Whether a relative defect at u, taken from S ∩ V, fails to refute a statement."""
        return self._known_conforming_projection is None and self._distance.blurs(u, defect)

    def _as_distance(self, form: Any) -> Distance | None:
        if form is None:
            return None
        if self.S._is_small or not isinstance(form, FOREIGN_OPERATORS):
            form = real_matrix(explicit(form), "a distance form")
        return Distance(self.S, Operator(form, self.S, self.S.dual, "a distance form")._forward)


def _secant(sine_squared: float) -> float:
    return (1 - max(sine_squared, 0.0)) ** -0.5 if sine_squared < 1 else math.inf
