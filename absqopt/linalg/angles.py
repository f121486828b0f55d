"""The angles between S and V, and right inverses of the projection Π = G⁻¹C."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .. import tolerances
from ..arrays import LinearMap
from ..caching import Caching, transient
from ..errors import ConvergenceError, warn_of_rounding
from . import solvers
from .backend import Backend, Eigenpair
from .backends import Multigrid
from .defects import may_be_cosine
from .distance import Distance
from .inversion import Gain, is_annihilated, local_candidates
from .maps import Explicit, Functions, Map
from .norms import DENSE_INVERSE_LIMIT, NormedMap

MAX_REFINEMENTS = 6
NEARLY_ORTHOGONAL = "S is nearly orthogonal to V in some direction"


@dataclass(eq=False)
class Angles(Caching):
    S: Backend
    V: Backend
    C: Map
    distance: Distance

    def all(self) -> np.ndarray:
        """Ascending. Sines give the small angles accurately, and cosines the large ones."""
        parts = self.distance.angles
        nearest = self.V.solve(self.C.backward(parts.vectors))
        if self.V.is_dense:
            values = np.linalg.svd(self.V.cholesky_factor() @ nearest, compute_uv=False)
            cosines = np.pad(values, (0, self.S.dim - len(values)))
        else:
            cosines = np.sqrt(np.einsum("ij,ij->j", nearest, self.V.apply(nearest)).clip(0))
        return np.sort(np.arctan2(np.sqrt(parts.values), cosines))

    def farthest(self) -> Eigenpair:
        return self.distance.farthest(tolerances.ANGLE_EIGENVALUE)

    @property
    def norm_hint(self) -> Callable[[], Eigenpair] | None:
        """The least right inverse attains its norm in the direction of the largest angle.

        That is the cheaper way to it wherever each application of the inverse is an iteration.
        """
        return None if self._has_dense_schur else self.farthest

    @transient
    def least_cosine(self) -> Gain:
        """The cosine of the largest angle, with its direction in S."""
        if self._are_dense:
            _, cosines, directions = np.linalg.svd(self._orthonormal_coupling)
            s = self.S.orthonormal_basis @ directions[-1]
            gain = self._gain(float(cosines[-1]) if self.V.dim >= self.S.dim else 0.0, s)
            error = self._cosine_error(gain)
        else:
            # Near a right angle the sines crowd together, and Lanczos needs thousands of steps.
            rough = self.distance.farthest(tolerances.MAGNITUDE)
            is_crowded = self._has_dense_schur and 1 - rough.value < tolerances.CROWDED
            pair = rough if is_crowded else self.farthest()
            gain = self._gain(self._nearest.gain_at(pair.vector), pair.vector)
            blur = self.distance.rounding_at(pair.vector) + pair.noise + pair.margin
            if is_crowded or gain.value**2 <= tolerances.SAFETY * blur:
                return self._least_cosine_by_inverse(gain)
            error = (blur - pair.margin) / (2 * gain.value)
        if gain.is_resolved:
            warn_of_rounding(error / gain.value, NEARLY_ORTHOGONAL)
        return gain

    def _least_cosine_by_inverse(self, rough: Gain) -> Gain:
        if rough.value == 0 or (E := self.least_right_inverse) is None:
            s = rough.vector if rough.value == 0 else self.orthogonal_direction
            if s is not None:
                return self._gain(0.0, s)
            return Gain(rough.value, max(rough.value, rough.noise), rough.vector)
        inverse = NormedMap(E, self.S, self.V)
        s = inverse.largest().vector
        gain = self._gain(1 / inverse.gain_at(s), s)  # E is more accurate than its transpose
        warn_of_rounding(self._cosine_error(gain) / gain.value, NEARLY_ORTHOGONAL)
        return gain

    def _cosine_error(self, gain: Gain) -> float:
        return gain.noise / tolerances.WITNESS_SAFETY + self.distance.rounding * gain.value

    def _gain(self, cosine: float, s: np.ndarray) -> Gain:
        if not may_be_cosine(cosine, self.distance.rounding):
            raise ConvergenceError(f"an angle between S and V has the cosine {cosine:.10g}")
        noise = self.V.functional_noise(self.S.uncancelled_size(s))
        return Gain(0.0 if self._is_orthogonal(s) else min(cosine, 1.0), noise, s)

    @property
    def _are_dense(self) -> bool:
        return self.S.is_dense and self.V.is_dense

    @property
    def _nearest(self) -> NormedMap:
        """s ↦ ã(s, ·) on V. Its gain at s is the cosine of the angle between s and V."""
        return NormedMap(self.C.T, self.S, self.V.dual())

    def _is_orthogonal(self, s: np.ndarray) -> bool:
        is_zero = is_annihilated(self._nearest, s, self.S.uncancelled_size(s))
        return is_zero and self._nearest.gain_at(s) <= tolerances.ZERO_GAIN

    @transient
    def _orthonormal_coupling(self) -> np.ndarray:
        """Cᵀ between orthonormal bases. Its singular values are the cosines of the angles."""
        return self.V.orthonormal_basis.T @ self.C.backward(self.S.orthonormal_basis)

    def evident_orthogonal_direction(self) -> np.ndarray | None:
        """On a large space, only functions of small support are tried."""
        if self.S.has_cheap_steps:
            return self.orthogonal_direction
        candidates = map(self.S.unit, local_candidates(self._nearest))
        return next(filter(self._is_orthogonal, candidates), None)

    @transient
    def orthogonal_direction(self) -> np.ndarray | None:
        """A unit vector of S ∩ V^⊥, if one can be established."""
        S = self.S
        if self._are_dense:
            s = S.orthonormal_basis @ np.linalg.svd(self._orthonormal_coupling)[2][-1]
            return s if self.V.dim < S.dim or self._is_orthogonal(s) else None
        s = S.unit(S.solve(S.random_functional()))
        solve = solvers.conjugate_gradients(
            self._schur, S.solve, S.basis_norms, tolerances.KERNEL_STEP
        )
        with contextlib.suppress(ConvergenceError):
            for _ in range(MAX_REFINEMENTS):
                if self._is_orthogonal(s):
                    return s
                s = s - solve(self._schur(s))  # removes all that V sees of s
                if S.norm(s) < tolerances.NOTHING_LEFT:
                    break
                s = S.unit(s)
        return None

    @transient
    def least_right_inverse(self) -> Map | None:
        """E = A⁻¹Cᵀ (CA⁻¹Cᵀ)⁻¹ G, or None if that does not turn out to be a right inverse."""
        # Cholesky fails at once on a singular matrix, but the other two ways do not.
        must_ask = self._are_dense or not self._has_dense_schur
        if self.V.dim < self.S.dim or (must_ask and self.orthogonal_direction is not None):
            return None
        try:
            if self._are_dense:  # CA⁻¹Cᵀ would square the condition number
                Q, R = np.linalg.qr(self._orthonormal_coupling)
                dual_basis = self.S.orthonormal_basis @ solvers.invert_triangle(R)
                return self.refined(Explicit(self.V.orthonormal_basis @ Q @ dual_basis.T))
            solve_a = Functions(self.V.solve, self.V.solve)
            return self.refined(solve_a @ self.C.T @ Functions(self._solve, self._solve))
        except (ConvergenceError, solvers.NotDefiniteError, np.linalg.LinAlgError):
            return None

    def refined(self, F: Map) -> Map | None:
        """The right inverse FG for an F with CF ≈ id, corrected until only rounding is left."""
        gram = Explicit(self.S.gram)

        def defect_of(E: Map) -> tuple[float, bool]:
            # Power steps with ΠE − id itself, since its transpose is dearer and less accurate.
            sigma = self.S.solve(self.S.random_functional())
            for _ in range(2):
                sigma = self.S.unit(sigma)
                image = E.forward(sigma)
                sigma = self.S.solve(self.C.forward(image) - gram.forward(sigma))
            defect = self.S.norm(sigma)
            noise = self.S.functional_noise(self.V.uncancelled_size(image))
            return defect, defect <= max(tolerances.REFINED, noise / tolerances.WITNESS_SAFETY)

        E = F @ gram
        defect, is_noise = defect_of(E)
        for _ in range(MAX_REFINEMENTS):
            if is_noise and E.matrix is None:  # there each correction costs a solve for ever after
                break
            better = E + F @ (gram - self.C @ E)
            measured = defect_of(better)
            if not measured[0] < defect / 2:
                break
            E, (defect, is_noise) = better, measured
        if not defect < tolerances.PROVES_INVERSE:
            return None
        trusted = tolerances.UNDECIDED if is_noise else tolerances.TRUSTED_ERROR
        warn_of_rounding(defect, NEARLY_ORTHOGONAL, trusted)
        return E

    def _schur(self, block: np.ndarray) -> np.ndarray:
        return self.C.forward(self.V.solve(self.C.backward(block)))

    def _solve(self, block: np.ndarray) -> np.ndarray:
        return self._schur_solver(block)

    @property
    def _has_dense_schur(self) -> bool:
        is_cheap = self.S.dim <= DENSE_INVERSE_LIMIT and not isinstance(self.V, Multigrid)
        return self.S.is_dense or is_cheap

    @transient
    def _schur_solver(self) -> LinearMap:
        S = self.S
        if self._has_dense_schur:
            matrix = Functions(self._schur, self._schur).todense((self.V.dim, S.dim))
            return solvers.definite_solver(matrix)
        return solvers.conjugate_gradients(self._schur, S.solve, S.basis_norms)
