"""Forms N on S that measure a squared distance to V: their kernels and pseudo-inverses."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from .arrays import LinearMap, Matrix
from .eigenvalues import Eigenpair, Pencil, largest, spectrum
from .errors import ConvergenceError, InputError, warn_of_rounding
from .linalg import solvers
from .norms import SAFETY
from .operators import Operator
from .spaces import HilbertSpace

FILTER_STEPS = 5
SERIES_TOLERANCE = 1e-9
UNRESOLVED = (
    "S may have directions almost, but not quite, in V, which rounding confuses with S ∩ V "
    "(on a mesh, very thin cells or coordinates saved with few digits do that)"
)


@dataclass(frozen=True)
class Decomposition:
    """The eigenvalues of (N, G), ascending and with the kernel's set to 0, and the eigenvectors."""

    values: np.ndarray
    vectors: np.ndarray
    error: float  # of the kernel, and of the inverse beside it, by rounding

    @property
    def kernel(self) -> np.ndarray:
        return self.vectors[:, self.values == 0]


class Distance:
    """A form 0 ≤ N ≤ G on S.

    On a small S it is diagonalised. On a large one everything rests on solves with N + εG for an
    ε just above rounding, which tell the kernel from the rest without a basis of either.
    """

    def __init__(self, S: HilbertSpace, apply: LinearMap) -> None:
        self.S, self.apply = S, apply
        self._farthest: dict[float, Eigenpair] = {}

    @property
    def rounding(self) -> float:
        return self.S._rounding

    @cached_property
    def decomposition(self) -> Decomposition:
        values, vectors = spectrum(Pencil(self.S, self.apply))
        noise = SAFETY * self.rounding
        if values[0] < -max(noise, 1e-8):
            raise InputError(f"a squared distance to V is negative ({values[0]:.3g})")
        values = np.where(values <= noise, 0.0, values)
        return Decomposition(values, vectors, self.rounding / values[values > 0].min(initial=1))

    def farthest(self, tolerance: float) -> Eigenpair:
        """The largest N(s) / ‖s‖²: the squared sine of the largest angle."""
        if tolerance not in self._farthest:
            # With G added, the iteration converges even if N is nothing but rounding noise.
            pair = largest(
                Pencil(self.S, lambda s: self.apply(s) + self.S._apply_gram(s)), tolerance
            )
            self._farthest[tolerance] = dataclasses.replace(pair, value=pair.value - 1)
        return self._farthest[tolerance]

    @property
    def resolution(self) -> float:
        """The sine of the largest angle that can pass for 0."""
        return (SAFETY * self.rounding) ** 0.5

    def blurs(self, witness: np.ndarray, defect: float) -> bool:
        """Whether a relative defect may be due to a witness that is only close to the kernel."""
        return defect < 10 * self.resolution or witness @ self.apply(witness) > 10 * self.rounding

    @property
    def kernel_error(self) -> float:
        return self.decomposition.error if self.S._is_small else self.rounding

    @cached_property
    def kernel_projection(self) -> Operator:
        """The orthogonal projection of S onto the kernel; on a large S, up to a factor near 1."""
        S = self.S
        if S._is_small:
            kernel = self.decomposition.kernel
            return Operator.of_matrix(kernel @ kernel.T, S.dual, S) @ S.riesz

        def filtered(block: np.ndarray) -> np.ndarray:
            for _ in range(FILTER_STEPS - 1):
                block = S._apply_gram(self.shift * self._shifted_solve(block))
            return self.shift * self._shifted_solve(block)

        return Operator._of_maps(filtered, filtered, S.dual, S) @ S.riesz

    def pseudo_solve(self, functionals: np.ndarray, may_fall_short: bool = False) -> np.ndarray:
        """A solution of Ns = r, for r that vanishes on the kernel.

        A series that has not converged gives too small an ⟨r, s⟩, which does for a lower bound.
        """
        if self.S._is_small:
            parts = self.decomposition
            warn_of_rounding(parts.error, "S has a direction almost, but not quite, in V", 1e-7)
            rest = parts.vectors[:, parts.values > 0]
            return (rest / parts.values[parts.values > 0]) @ (rest.T @ functionals)
        # N⁺ = Σ R (εGR)^k with R = (N + εG)⁻¹, and the next term's effect is known beforehand.
        first = term = total = self._shifted_solve(functionals)
        for _ in range(30):
            remainder = self.shift * self.S._apply_gram(term)
            if np.vdot(first, remainder) <= SERIES_TOLERANCE * abs(np.vdot(functionals, total)):
                return total
            term = self._shifted_solve(remainder)
            total = total + term
        if may_fall_short:
            return total
        raise ConvergenceError(UNRESOLVED)

    def release(self) -> None:
        """Free the factorisations, the largest things in memory. They return on demand."""
        self.__dict__.pop("_shifted_solve", None)

    @cached_property
    def shift(self) -> float:
        return max(1e-11, 10 * self.rounding)

    @cached_property
    def _shifted_solve(self) -> LinearMap:
        S = self.S
        return solvers.conjugate_gradients(
            lambda s: self.apply(s) + self.shift * S._apply_gram(s), S._solve, S.basis_norms, 1e-12
        )


class SchurDistance(Distance):
    """N = X − C A⁻¹ Cᵀ, where A is the Gram matrix of another space; X = G for the distance to it.

    [[X + εG, C], [Cᵀ, A]] is sparse and definite, and one solve with it inverts N + εG.
    """

    def __init__(self, base: Operator, coupling: Operator, noise: float = 0.0) -> None:
        self._noise = noise  # of the matrices themselves, where that is more than roundoff
        S, other = base.domain, coupling.domain
        assert isinstance(S, HilbertSpace) and isinstance(other, HilbertSpace)
        self._base, self._coupling, self._other = base, coupling, other
        super().__init__(S, self._apply)

    def _apply(self, block: np.ndarray) -> np.ndarray:
        nearest = self._other._solve(self._coupling._backward(block))
        return self._base._forward(block) - self._coupling._forward(nearest)

    def release(self) -> None:
        super().release()
        self._other._release()

    @cached_property
    def rounding(self) -> float:
        return self.S._rounding + self._other._rounding + self._noise

    @cached_property
    def _shifted_solve(self) -> LinearMap:
        if not self._coupling._is_sparse:
            return super()._shifted_solve
        size = self.S.dim
        try:
            solve = solvers.definite_solver(self._block_matrix(), verify=False, dissect=True).solve
        except solvers.NotDefiniteError:
            if self.shift > 1e-7:
                raise ConvergenceError("rounding errors swamp the distance to V") from None
            self.shift *= 30
            return self._shifted_solve

        def shifted_solve(block: np.ndarray) -> np.ndarray:
            padded = np.zeros((size + self._other.dim, *block.shape[1:]))
            padded[:size] = block
            return solve(padded)[:size].copy()

        return shifted_solve

    def _block_matrix(self) -> Matrix:
        C, corner = self._coupling.matrix, self._base.matrix + self.shift * self.S.gram
        A = self._other.gram
        self.release()
        # SciPy stacks blocks that are all in one format without a far larger copy.
        blocks = [[sparse.csr_array(block) for block in row] for row in ([corner, C], [C.T, A])]
        return sparse.block_array(blocks, format="csr")


class FactoredDistance(Distance):
    """N = RᵀR with R given, which resolves angles down to roundoff instead of its square root."""

    def __init__(self, S: HilbertSpace, factor: np.ndarray, noise: float) -> None:
        super().__init__(S, lambda block: factor.T @ (factor @ block))
        self._factor, self._noise = factor, noise

    @property
    def resolution(self) -> float:
        return SAFETY * self._noise

    @cached_property
    def decomposition(self) -> Decomposition:
        basis = self.S._orthonormal_basis
        _, sines, directions = np.linalg.svd(self._factor @ basis, full_matrices=False)
        sines = np.where(sines <= SAFETY * self._noise, 0.0, sines)[::-1]
        error = self._noise / sines[sines > 0].min(initial=1)
        return Decomposition(sines**2, basis @ directions[::-1].T, error)
