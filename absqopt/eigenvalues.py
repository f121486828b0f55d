"""The largest eigenvalue of a pencil (K, G): dense, Lanczos, shift-and-invert or LOBPCG."""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
import scipy.linalg
from scipy import sparse
from scipy.sparse.linalg import lobpcg

from .arrays import LinearMap, Matrix, random_vector, require_dense, scale_rows
from .errors import TRUSTED_ERROR, ConvergenceError, InputError, warn_of_rounding
from .linalg import solvers
from .progress import progress
from .threads import one_blas_thread

if TYPE_CHECKING:
    from .spaces import HilbertSpace

TOLERANCE = 1e-9
MAX_STEPS = 20_000
MAX_NOISE = 1e-3  # the greatest relative residual that is excused as noise
BASIS_BYTES = 2e8  # past this, Lanczos vectors are dropped and made again if they are wanted
SHIFT_ENTRIES = 1.2e8  # the largest shifted factor that is worth its memory
CERTIFIED_WIDTH = 1e-6


@dataclass(frozen=True)
class Pencil:
    """A positive semidefinite form K on a Hilbert space, whose Gram matrix is G."""

    space: HilbertSpace
    apply: LinearMap
    matrix: Callable[[], Matrix] | None = None  # makes K, if it is sparse


@dataclass(frozen=True)
class Eigenpair:
    """`value` is at most the largest eigenvalue, and some eigenvalue lies within `residual`."""

    value: float
    residual: float
    vector: Callable[[], np.ndarray]  # of unit norm; made on demand


def largest(pencil: Pencil, tolerance: float = TOLERANCE, warn: bool = True) -> Eigenpair:
    """The largest eigenvalue, with a residual of at most `tolerance` times itself.

    If the form has more rounding noise than that, Lanczos reports the noise as its residual.
    """
    space = pencil.space
    if space._is_small:
        values, vectors = spectrum(pencil)
        return Eigenpair(max(float(values[-1]), 0.0), 0.0, lambda: vectors[:, -1].copy())
    precondition = space._solver.precondition
    with one_blas_thread():
        if precondition is not None:
            return _lobpcg(pencil, precondition, tolerance)
        return _lanczos(pencil, tolerance, warn)


def bound_tolerance(space: HilbertSpace, is_upper: bool) -> float:
    """Steps are dear, and a residual only widens a bound. Any Ritz value is a lower one."""
    if space.dim <= 2000:
        return 1e-7
    return 1e-5 if is_upper else 1e-4


def estimate(pencil: Pencil, steps: int = 5) -> Eigenpair:
    """The order of magnitude of the largest eigenvalue, from below, by a few power steps.

    Unlike Lanczos this tolerates a form that is nothing but rounding noise. From a random start
    it falls short by a factor f with a probability of about √n · f^(½ − steps).
    """
    space = pencil.space
    if space._is_small:
        return largest(pencil)
    image, value = _start(space), 0.0
    for _ in range(steps):
        vector = space._solve(image / np.abs(image).max())
        vector /= space.norm(vector)
        image = pencil.apply(vector)
        value = max(float(vector @ image), 0.0)
        if not image.any():
            break
    return Eigenpair(value, math.inf, lambda: vector)


def certify(K: Matrix, G: Matrix, value: float) -> float | None:
    """A bound just above `value` that a Cholesky factorisation proves, or None if it fails."""
    bound = value * (1 + CERTIFIED_WIDTH)
    try:
        _factorise_shifted(K, G, bound)
    except solvers.NotDefiniteError:
        return None
    return bound


def _factorise_shifted(K: Matrix, G: Matrix, shift: float) -> solvers.Solver:
    # K is wide. CHOLMOD chooses its ordering well enough; for SuperLU a better one pays.
    return solvers.definite_solver(shift * G - K, dissect=not solvers.uses_cholmod())


def _start(space: HilbertSpace) -> np.ndarray:
    """A random functional that does not depend on how the basis is scaled."""
    return space.basis_norms * random_vector(space.dim)


def _recur(
    apply: LinearMap, solve: LinearMap, start: np.ndarray
) -> Iterator[tuple[np.ndarray, float, float]]:
    """Each Lanczos vector, with its entries on and beside the diagonal."""
    image, previous = start, np.zeros_like(start)
    vector = solve(image)
    beta = math.sqrt(vector @ image)
    while beta > 0:
        vector, current = vector / beta, image / beta
        image = apply(vector) - beta * previous
        alpha = float(vector @ image)
        image -= alpha * current
        following = solve(image)
        beta = math.sqrt(max(following @ image, 0.0))
        yield vector, alpha, beta
        vector, previous = following, current


class _NoiseMeter:
    """Applies a symmetric form, and takes its asymmetry on successive unit vectors for noise."""

    def __init__(self, apply: LinearMap) -> None:
        self._apply = apply
        self._last: tuple[np.ndarray, np.ndarray] | None = None
        self.noise = 0.0

    def __call__(self, vector: np.ndarray) -> np.ndarray:
        image = self._apply(vector)
        if self._last is not None:
            asymmetry = self._last[0] @ image - vector @ self._last[1]
            self.noise = max(self.noise, 10 * abs(float(asymmetry)))  # a sample falls short
        self._last = vector, image.copy()
        return image


class _Lanczos:
    """The recurrence for solve ∘ apply, without restarts or reorthogonalisation.

    Orthogonality is lost only towards Ritz vectors that have converged, so the top one is safe.
    """

    def __init__(self, apply: LinearMap, solve: LinearMap, start: np.ndarray) -> None:
        self._apply, self._solve, self._start = apply, solve, start
        self._recurrence = _recur(apply, solve, start)
        self._diagonal: list[float] = []
        self._beside: list[float] = []
        self._basis: list[np.ndarray] | None = []

    @property
    def steps(self) -> int:
        return len(self._diagonal)

    @property
    def has_basis(self) -> bool:
        return self._basis is not None

    def advance(self) -> Eigenpair:
        """Take a step, or a few once the small eigenproblem has a cost, and return the top pair."""
        for vector, alpha, beta in itertools.islice(self._recurrence, 1 + self.steps // 200):
            self._diagonal.append(alpha)
            self._beside.append(beta)
            if self._basis is not None and self.steps * vector.nbytes <= BASIS_BYTES:
                self._basis.append(vector)
            else:
                self._basis = None
        if self.steps > MAX_STEPS or not math.isfinite(self._diagonal[-1] + self._beside[-1]):
            raise ConvergenceError(f"the Lanczos iteration did not converge in {self.steps} steps")
        top = (self.steps - 1,) * 2
        values, vectors = scipy.linalg.eigh_tridiagonal(
            self._diagonal, self._beside[:-1], select="i", select_range=top
        )
        residual = abs(self._beside[-1] * vectors[-1, 0])
        return Eigenpair(max(values[0], 0.0), residual, lambda: self._combine(vectors[:, 0]))

    def _combine(self, weights: np.ndarray) -> np.ndarray:
        basis = self._basis or (step[0] for step in _recur(self._apply, self._solve, self._start))
        total = np.zeros_like(self._start)
        for weight, vector in zip(weights, basis, strict=False):
            total += weight * vector
        return total


def _finished(space: HilbertSpace, pair: Eigenpair, now: bool) -> Eigenpair:
    """With a unit vector. Making it `now` frees the basis or the factors that it is made from."""

    def normalised() -> np.ndarray:
        direction = pair.vector()
        return direction / space.norm(direction)

    vector = normalised().copy if now else cache(normalised)
    return Eigenpair(float(pair.value), float(pair.residual), vector)


def _lanczos(pencil: Pencil, tolerance: float, warn: bool) -> Eigenpair:
    space, form = pencil.space, _NoiseMeter(pencil.apply)
    run = _Lanczos(form, space._solve, _start(space))
    residuals: list[float] = []
    may_shift = pencil.matrix is not None and sparse.issparse(space.gram)
    with progress(None, "Lanczos") as bar:
        while True:
            pair = run.advance()
            bar.update(run.steps - len(residuals))
            # Below the noise the residual means nothing, and further steps let the value drift up.
            floor = min(form.noise, MAX_NOISE * pair.value)
            if pair.residual <= max(tolerance * pair.value, floor):
                if warn and pair.value:
                    cause = "the operator in an eigenproblem is noisy"
                    warn_of_rounding(form.noise / pair.value, cause, max(tolerance, TRUSTED_ERROR))
                pair = Eigenpair(pair.value, max(pair.residual, form.noise), pair.vector)
                return _finished(space, pair, now=run.has_basis)
            residuals += [pair.residual / (pair.value or 1)] * (run.steps - len(residuals))
            if may_shift and _shifting_pays(residuals, tolerance):
                may_shift = False
                if shifted := _shift_and_invert(pencil, pair, tolerance):
                    return shifted


def _shifting_pays(residuals: list[float], tolerance: float) -> bool:
    """Whether the residuals so far promise more further steps than a factorisation costs.

    Steps are counted and not timed, so that the result repeats.
    """
    steps = len(residuals)
    if steps < 50:
        return False
    now, before = min(residuals), min(residuals[: steps // 2])
    rate = math.log(before / now) / (steps - steps // 2)
    return math.log(now / tolerance) > rate * (100 if solvers.uses_cholmod() else 200)


def _shift_and_invert(pencil: Pencil, near: Eigenpair, tolerance: float) -> Eigenpair | None:
    """Lanczos on (G, μG − K) for a μ just above the spectrum, which spreads out its top."""
    assert pencil.matrix is not None
    space, G = pencil.space, pencil.space.gram
    if _shifted_entries(pencil) > SHIFT_ENTRIES:
        return None
    K = pencil.matrix()
    for margin in (0.5, 4, 32):
        shift = near.value + margin * near.residual
        try:
            solver = _factorise_shifted(K, G, shift)
            break
        except solvers.NotDefiniteError:
            continue
        except InputError:  # the factor is over the memory limit, and Lanczos needs none
            return None
    else:
        return None
    run = _Lanczos(G.dot, solver.solve, G @ near.vector())
    for _ in progress(itertools.count(), "shift-and-invert"):
        pair = run.advance()
        value, residual = shift - 1 / pair.value, pair.residual / pair.value**2
        if residual <= tolerance * value:
            break
    return _finished(space, Eigenpair(value, residual, pair.vector), now=True)


def _shifted_entries(pencil: Pencil) -> float:
    """A forecast of the entries in the factors of μG − K, from a few columns of K."""
    space = pencil.space
    probes = np.zeros(space.dim)
    probes[np.random.default_rng(0).integers(space.dim, size=8)] = 1
    width = np.count_nonzero(pencil.apply(probes)) / np.count_nonzero(probes)
    return 0.6 * space.dim * width * math.log2(space.dim) * (0.5 if solvers.uses_cholmod() else 1)


def _lobpcg(pencil: Pencil, precondition: LinearMap, tolerance: float) -> Eigenpair:
    """For spaces where a solve with G is itself an iteration: one multigrid cycle a step."""
    space, sizes = pencil.space, pencil.space.basis_norms
    rough = estimate(pencil, 2)
    if rough.value == 0:
        return Eigenpair(0.0, 0.0, rough.vector)
    vector, target = rough.vector(), tolerance

    def balanced(apply: LinearMap, factors: np.ndarray) -> LinearMap:
        return lambda x: scale_rows(factors, apply(scale_rows(factors, x)))

    with progress(None, "LOBPCG") as bar:

        def form(x: np.ndarray) -> np.ndarray:
            bar.update()
            return pencil.apply(x) / rough.value

        for _ in range(10):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # convergence is judged below, in the right norm
                block = lobpcg(
                    balanced(form, 1 / sizes),
                    (sizes * vector)[:, None],
                    B=balanced(space._apply_gram, 1 / sizes),
                    M=balanced(precondition, sizes),
                    tol=target,
                    maxiter=MAX_STEPS // 10,
                )[1]
            vector = block[:, 0] / sizes
            vector /= space.norm(vector)
            image = pencil.apply(vector)
            value = float(vector @ image)
            residual = space.dual.norm(image - value * space._apply_gram(vector))
            if residual <= 10 * tolerance * value:
                return Eigenpair(value, residual, lambda: vector)  # noqa: B023
            target /= 4
    raise ConvergenceError(f"LOBPCG stopped at a relative residual of {residual / value:.1e}")


def spectrum(pencil: Pencil) -> tuple[np.ndarray, np.ndarray]:
    """All eigenvalues, ascending, and orthonormal eigenvectors. Dense, whatever the size."""
    require_dense((pencil.space.dim,) * 2, copies=6)
    basis = pencil.space._orthonormal_basis
    form = basis.T @ pencil.apply(basis)
    values, vectors = np.linalg.eigh((form + form.T) / 2)
    return values, basis @ vectors
