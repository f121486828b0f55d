"""Forms N on S that measure a squared distance to V: their kernels and pseudo-inverses."""

from __future__ import annotations

import contextlib
import dataclasses
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from .. import tolerances
from ..arrays import EPSILON, LinearMap, Matrix, dense
from ..caching import Caching, remembered, transient
from ..errors import ConvergenceError, InputError, warn_of_doubt, warn_of_rounding
from ..tolerances import SAFETY, WITNESS_SAFETY
from . import solvers
from .backend import Backend, Eigenpair, Form, SingularGramError, Tolerance
from .maps import Explicit, Functions, Map
from .multiplying import matrix_if_cheap

FILTER_STEPS = 5
SERIES_TERMS = 30
ALMOST_IN_V = "S has a direction almost, but not quite, in V"
WRONG_ORDER = "the lower distance form exceeds the upper one"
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


class Distance(Caching):
    """A form 0 ≤ N ≤ G on S.

    On a small S it is diagonalised. On a large one everything rests on solves with N + εG for an
    ε just above rounding, which tell the kernel from the rest without a basis of either.

    In all that concerns the kernel and rounding, G is the Gram matrix of `scale`. That is S, or a
    weaker norm in which the eigenvalues of N are further from 0. `noise` is the relative error of
    the matrices themselves, beyond the roundoff of doubles.
    """

    may_be_definite = True  # False spares the attempt to do without ε

    def __init__(
        self, S: Backend, apply: LinearMap, matrix: Matrix = None, noise: float = 0
    ) -> None:
        self.S, self.scale, self.apply = S, S, apply
        self._matrix, self._noise = matrix, noise
        self.spaces = [S]  # whose Gram matrices enter N

    def blocks(self) -> tuple[Matrix, Matrix, Matrix]:
        """X, C and A with N = X − C A⁻¹ Cᵀ, for certificates. None stands for a missing matrix."""
        return self._matrix, sparse.csr_array((self.S.dim, 0)), sparse.csr_array((0, 0))

    @property
    def rounding(self) -> float:
        """The error of N(s) for a unit vector s, at worst."""
        return sum(space.rounding for space in self.spaces) + self._noise

    def rounding_at(self, s: np.ndarray) -> float:
        """The error of N(s) for this s."""
        at_s = WITNESS_SAFETY * EPSILON * self.S.uncancelled_size(s) ** 2 / self.S.rounding
        return self.rounding * min(at_s, self.scale.norm(s) ** 2)

    def at_most(self, s: np.ndarray) -> float:
        """N(s) with the worst error added."""
        error = tolerances.CERTIFIED_ROUNDOFFS * self.rounding * self.scale.norm(s) ** 2
        return max(float(s @ self.apply(s)), 0.0) + error

    @transient
    def decomposition(self) -> Decomposition:
        return self._decomposed(self.scale)

    @property
    def angles(self) -> Decomposition:
        """In the norm of S, so that the values are squared sines. It warns of doubtful zeros."""
        parts = self.decomposition if self.scale is self.S else self._decomposed(self.S)
        blur = np.abs(np.einsum("ij,ij->j", parts.kernel, self.apply(parts.kernel))).max(initial=0)
        if blur > tolerances.UNDECIDED:
            warn_of_doubt(f"angles up to {blur**0.5:.0e} are taken for 0: {UNRESOLVED}")
        return parts

    def _decomposed(self, space: Backend) -> Decomposition:
        values, vectors = space.spectrum(Form(self.apply))
        noise = SAFETY * self.rounding
        if values[0] < -max(noise, tolerances.INDEFINITE):
            raise InputError(f"a squared distance to V is negative ({values[0]:.3g})")
        values = np.where(values <= noise, 0.0, values)
        return Decomposition(values, vectors, self.rounding / values[values > 0].min(initial=1))

    @remembered
    def farthest(self, tolerance: Tolerance) -> Eigenpair:
        """The largest N(s) / ‖s‖²: sin² α of the largest angle. The tolerance is on 1 + sin² α."""
        return _less_one(self.S.largest(self._plus_gram, tolerance))

    def farthest_from_below(self, tolerance: float) -> Eigenpair:
        return _less_one(self.S.from_below(self._plus_gram, tolerance))

    @property
    def _plus_gram(self) -> Form:
        """With G added, an iteration converges even if N is nothing but rounding noise."""
        return Form(lambda s: self.apply(s) + self.S.apply(s))

    @cached_property
    def samples(self) -> np.ndarray:
        """N(s) less its rounding error, at a smooth and a rough random s that only S decides."""
        S, functional = self.scale, self.scale.random_functional()
        vectors = map(S.unit, (S.solve(functional), functional / S.basis_norms**2))
        return np.array([max(s @ self.apply(s) - self.rounding, 0.0) for s in vectors])

    @property
    def resolution(self) -> float:
        """The sine of the largest angle that can pass for 0."""
        return (SAFETY * self.rounding) ** 0.5

    def may_miss_kernel(self, u: np.ndarray, defect: float) -> bool:
        """Whether a relative defect at a unit u may come of u being only close to the kernel."""
        noise = self.rounding_at(u)
        is_unclear = defect < WITNESS_SAFETY * self.resolution or noise > tolerances.ZERO_DISTANCE
        return is_unclear or u @ self.apply(u) > WITNESS_SAFETY * noise

    @property
    def has_kernel_at_hand(self) -> bool:
        return self.S.is_dense

    @property
    def least_known_sine(self) -> float:
        """The sine of the least angle that is not 0, or 1 where that is too dear to find."""
        values = self.decomposition.values if self.S.is_dense else np.ones(1)
        return float(values[values > 0].min(initial=1)) ** 0.5

    @property
    def kernel_error(self) -> float:
        return self.decomposition.error if self.S.is_dense else self.rounding

    @transient
    def kernel_projection(self) -> Map:
        """The orthogonal projection of S onto the kernel; on a large S, up to a factor near 1."""
        if self.S.is_dense:
            kernel = self.decomposition.kernel
            return Explicit(kernel @ self.scale.apply(kernel).T)
        return Functions(self._filter, self._filter) @ Functions(self.scale.apply, self.scale.apply)

    def _filter(self, block: np.ndarray) -> np.ndarray:
        solve = self._shifted_solve  # first, since it settles the shift
        if self._shift == 0:
            return np.zeros_like(block)
        for _ in range(FILTER_STEPS - 1):
            block = self.scale.apply(solve(block) * self._shift)
        return solve(block) * self._shift

    def pseudo_solve(self, functionals: np.ndarray) -> np.ndarray:
        """A solution of Ns = r, for r that vanishes on the kernel."""
        s, has_converged = self._series(functionals)
        if not has_converged:
            raise ConvergenceError(UNRESOLVED)
        return s

    def pseudo_solve_from_below(self, functionals: np.ndarray) -> np.ndarray:
        """For any r. A short series gives too small an ⟨r, s⟩, which does for a lower bound."""
        return self._series(functionals)[0]

    def _series(self, functionals: np.ndarray) -> tuple[np.ndarray, bool]:
        if self.S.is_dense:
            parts = self.decomposition
            rest = parts.vectors[:, parts.values > 0]
            return (rest / parts.values[parts.values > 0]) @ (rest.T @ functionals), True
        # N⁺ = Σ R (εGR)^k with R = (N + εG)⁻¹, and the next term's effect is known beforehand.
        first = term = total = self._shifted_solve(functionals)
        for _ in range(SERIES_TERMS):
            remainder = self._shift * self.scale.apply(term)
            if np.vdot(first, remainder) <= tolerances.SERIES * abs(np.vdot(functionals, total)):
                return total, True
            term = self._shifted_solve(remainder)
            total = total + term
        return total, False

    def warn_if_close_to_v(self, s: np.ndarray, value: float) -> None:
        """For a `value` with the term N(s). On a small S, any direction close to V warns."""
        if self.S.is_dense:
            error = self.decomposition.error
        else:
            error = value and self.rounding_at(s) / value
        warn_of_rounding(error, ALMOST_IN_V, tolerances.TRUSTED_PSEUDO_INVERSE)

    def release(self) -> None:
        """Free the factors behind the pseudo-inverse. They return on demand."""
        self.forget("_shifted_solve")

    @cached_property
    def _shift(self) -> float:
        return max(tolerances.LEAST_SHIFT, WITNESS_SAFETY * self.rounding)

    @transient
    def _shifted_solve(self) -> LinearMap:
        return self._shifted_solver()

    def _shifted_solver(self) -> LinearMap:
        def apply(s: np.ndarray) -> np.ndarray:
            return self.apply(s) + self._shift * S.apply(s)

        S = self.scale
        return solvers.conjugate_gradients(apply, S.solve, S.basis_norms, tolerances.INNER_SOLVE)


def relative_gap(lower: Distance | None, upper: Distance) -> float:
    """About how far apart two bounds will be. It decides only when to stop, and is 0 if unknown."""
    with contextlib.suppress(SingularGramError):
        if lower is not None and upper.samples.all():
            return float(np.clip(1 - min(lower.samples / upper.samples), 0, tolerances.WIDEST_GAP))
    return 0.0


def _less_one(pair: Eigenpair) -> Eigenpair:
    return dataclasses.replace(pair, value=pair.value - 1)


class SchurComplement(Distance):
    """N = X − C A⁻¹ Cᵀ, where A is the Gram matrix of another space; X = G for the distance to it.

    [[X + εG, C], [Cᵀ, A]] is sparse and definite, and one solve with it inverts N + εG.
    """

    def __init__(self, S: Backend, X: Map, C: Map, other: Backend, noise: float = 0.0) -> None:
        self._X, self._C, self._other = X, C, other
        super().__init__(S, self._apply, noise=noise + max(X.roundoff, C.roundoff) - EPSILON)
        self.spaces = [S, other]

    def _apply(self, block: np.ndarray) -> np.ndarray:
        return self._X.forward(block) - self._C.forward(self._other.solve(self._C.backward(block)))

    def blocks(self) -> tuple[Matrix, Matrix, Matrix]:
        return *self._matrices, self._other.gram

    @transient
    def _matrices(self) -> tuple[Matrix, Matrix]:
        rows, columns = self.S.dim, self._other.dim
        return matrix_if_cheap(self._X, (rows, rows)), matrix_if_cheap(self._C, (rows, columns))

    def _shifted_solver(self) -> LinearMap:
        X, C = self._matrices
        if X is None or not sparse.issparse(C):
            return super()._shifted_solver()
        if self.may_be_definite and self._shift > tolerances.SERIES and (solve := self._inverse()):
            self._shift = 0.0
            return solve
        try:
            return self._block_solver(self._shift)
        except solvers.NotDefiniteError:
            if self._shift > tolerances.GREATEST_SHIFT:
                raise ConvergenceError("rounding errors swamp the distance to V") from None
            self._shift *= 30
            return self._shifted_solver()

    def _inverse(self) -> LinearMap | None:
        """N⁻¹ if N is clearly definite. That saves the series, which is long for a large ε."""
        S, noise = self.scale, SAFETY * self.rounding
        with contextlib.suppress(solvers.NotDefiniteError):
            solve = self._block_solver(0.0)
            if 0 < S.estimate(Form(lambda s: S.apply(solve(S.apply(s))))).value < 1 / noise:
                return solve
        self.may_be_definite = False
        return None

    def _block_solver(self, shift: float) -> LinearMap:
        size = self.S.dim
        solve = solvers.definite_solver(self._block_matrix(shift))

        def shifted_solve(block: np.ndarray) -> np.ndarray:
            padded = np.zeros((size + self._other.dim, *block.shape[1:]))
            padded[:size] = block
            return solve(padded)[:size].copy()

        return shifted_solve

    def _block_matrix(self, shift: float) -> Matrix:
        """Its upper triangle, which is all that a factorisation reads."""
        C, A = sparse.csr_array(self._matrices[1]), solvers.upper_triangle(self._other.gram)
        self._other.release()
        corner = solvers.upper_triangle(self._matrices[0] + shift * self.scale.gram)
        # SciPy stacks blocks that are all in one format without a far larger copy.
        return sparse.block_array([[corner, C], [sparse.csr_array(C.shape[::-1]), A]], format="csr")


class FactoredDistance(Distance):
    """N = RᵀR with R given, which resolves angles down to roundoff instead of its square root."""

    def __init__(self, S: Backend, factor: np.ndarray, error: float) -> None:
        super().__init__(S, self._apply)
        self._factor, self._error = factor, error

    def _apply(self, block: np.ndarray) -> np.ndarray:
        return self._factor.T @ (self._factor @ block)

    @property
    def resolution(self) -> float:
        return SAFETY * self._error

    @transient
    def decomposition(self) -> Decomposition:
        basis = self.S.orthonormal_basis
        _, sines, directions = np.linalg.svd(self._factor @ basis, full_matrices=False)
        sines = np.where(sines <= self.resolution, 0.0, sines)[::-1]
        error = self._error / sines[sines > 0].min(initial=1)
        return Decomposition(sines**2, basis @ directions[::-1].T, error)


def distance_of_bases(
    S: Backend, V: Backend, s_basis: Matrix, v_basis: Matrix, gram: Matrix | None
) -> Distance | None:
    """From the part of S orthogonal to V, since G − CA⁻¹Cᵀ cancels at small angles. Only dense."""
    if not (S.is_dense and V.is_dense):
        return None
    s_basis, v_basis = dense(s_basis), dense(v_basis)
    if gram is not None:
        root = solvers.cholesky_factor(gram)
        s_basis, v_basis = root @ s_basis, root @ v_basis
    orthonormal = np.linalg.qr(v_basis)[0]
    rest = s_basis - orthonormal @ (orthonormal.T @ s_basis)
    return FactoredDistance(S, rest, (EPSILON * (S.rounding + V.rounding)) ** 0.5)
