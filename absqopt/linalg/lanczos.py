"""The largest eigenvalue of (K, G) by Lanczos, with shift-and-invert where that pays.

A small residual shows that the Ritz value is near *some* eigenvalue. A larger one can hide just
beyond it, above all beside a large eigenspace. So the iteration goes on until the Lanczos
polynomials show that any eigenvector beyond the margin has next to no share in the random start.
The chance of missing an eigenvalue that lies k margins beyond the result is about LEAST_WEIGHT / k.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np
import scipy.linalg

from .. import tolerances
from ..arrays import LinearMap
from ..errors import ConvergenceError, InputError, warn_of_rounding
from ..progress import progress
from . import solvers
from .backend import Backend, Eigenpair, Form, Tolerance

MAX_STEPS = 20_000
LEAST_STEPS = 10  # for a lower bound; before that, its gains say little of what is to come
FACTORISATION_STEPS = 100  # the Lanczos steps that cost as much as factorising μG − K


def lanczos(backend: Backend, form: Form, wanted: Tolerance, warn: bool) -> Eigenpair:
    run = _Run(form.apply, backend.solve, backend.random_functional(), backend.choice.basis_bytes)
    residuals: list[float] = []
    may_shift = form.matrix is not None
    # The larger the space, the more its eigenvalues crowd, and the closer the shift must be.
    first_shift = math.sqrt(backend.dim) / 10
    with progress(None, "Lanczos") as bar:
        while True:
            run.advance()
            bar.update(run.steps - len(residuals))
            tolerance = wanted(run.value) if callable(wanted) else wanted
            # A margin below the noise means nothing, and further steps let the value drift up.
            margin = max(tolerance * run.value, min(run.noise, tolerances.MAX_NOISE * run.value))
            if run.excludes(run.value + margin):
                break
            residuals += [run.residual / (run.value or 1)] * (run.steps - len(residuals))
            if may_shift and run.steps >= first_shift and _shifting_pays(residuals, tolerance):
                may_shift = False
                if shifted := _shift_and_invert(backend, form, run, tolerance):
                    return shifted
    if warn:
        _warn_of_noise(run.noise, run.value, tolerance)
    return _pair(backend, run, max(run.least_margin(margin), run.noise))


def ritz_pair(
    backend: Backend, form: Form, wanted: Tolerance, start: np.ndarray | None
) -> Eigenpair:
    """Every Ritz value is a lower bound, so this run ends once the value has settled."""
    functional = backend.random_functional()
    if start is not None:
        size = tolerances.RANDOM_SHARE / math.sqrt(functional @ backend.solve(functional))
        functional = backend.apply(start) + size * functional
    run = _Run(form.apply, backend.solve, functional, backend.choice.basis_bytes)
    values: list[float] = []
    for _ in progress(itertools.count(), "Lanczos"):
        run.advance()
        values.append(run.value)
        tolerance = wanted(run.value) if callable(wanted) else wanted
        is_exact = run.residual <= tolerances.EIGENVALUE * run.value or run.value == 0
        if is_exact or _has_settled(values, max(tolerance * run.value, run.noise)):
            break
    _warn_of_noise(run.noise, run.value, tolerance)
    return _pair(backend, run, math.inf)


def _has_settled(values: list[float], allowed: float) -> bool:
    """Whether the values of an iteration so far promise a further gain of at most `allowed`."""
    # At the edge of a dense spectrum, k steps fall short by c/k²: a third of the last gain.
    shortfall = (values[-1] - values[(len(values) - 1) // 2]) / 3
    return len(values) >= LEAST_STEPS and shortfall <= allowed


def _warn_of_noise(noise: float, value: float, tolerance: float) -> None:
    if noise > value > 0:
        raise ConvergenceError("the Lanczos iteration found nothing but noise in its operator")
    if value:
        cause = "the operator in an eigenproblem is noisy"
        warn_of_rounding(noise / value, cause, max(tolerance, tolerances.TRUSTED_ERROR))


def _pair(backend: Backend, run: "_Run", margin: float) -> Eigenpair:
    if run.early_vector is None:
        return Eigenpair(run.value, backend.unit(run.vector()), margin, run.noise)
    rough = backend.unit(run.early_vector)
    return Eigenpair(run.value, rough, margin, run.noise, lambda: backend.unit(run.vector()))


def _recur(
    apply: LinearMap, solve: LinearMap, start: np.ndarray
) -> Iterator[tuple[np.ndarray, float, float, float]]:
    """Each Lanczos vector, with its entries on and beside the diagonal, and its asymmetry.

    That is how far `apply` is from symmetric on this vector and the last, which shows its noise.
    """
    image = start
    previous = last_vector = last_applied = np.zeros_like(start)
    vector = solve(image)
    beta = math.sqrt(vector @ image)
    while beta > 0:
        vector, current = vector / beta, image / beta
        applied = apply(vector)
        image = applied - beta * previous
        alpha = float(vector @ image)
        image -= alpha * current
        following = solve(image)
        beta = math.sqrt(max(following @ image, 0.0))
        yield vector, alpha, beta, abs(float(last_vector @ applied - vector @ last_applied))
        last_vector, last_applied = vector, applied
        vector, previous = following, current


class _Run:
    """The recurrence for solve ∘ apply, without restarts or reorthogonalisation.

    Orthogonality is lost only towards Ritz vectors that have converged, so the top one is safe.
    """

    def __init__(self, apply: LinearMap, solve: LinearMap, start: np.ndarray, room: float) -> None:
        self._apply, self._solve, self._start = apply, solve, start
        self._room = room  # in bytes, for the basis
        self.noise = 0.0
        self._recurrence = _recur(apply, solve, start)
        self._diagonal: list[float] = []
        self._beside: list[float] = []
        self._basis: list[np.ndarray] = []
        self.early_vector: np.ndarray | None = None  # the Ritz vector when the basis was dropped

    @property
    def steps(self) -> int:
        return len(self._diagonal)

    def advance(self) -> None:
        """Take a step, or a few once the small eigenproblem has a cost, and find the top pair."""
        count = 1 + self.steps // 200
        for vector, alpha, beta, asymmetry in itertools.islice(self._recurrence, count):
            self.noise = max(self.noise, tolerances.WITNESS_SAFETY * asymmetry)
            if self.steps == 0:
                self._start_norm = float(vector @ self._start)
            self._diagonal.append(alpha)
            self._beside.append(beta)
            if self.early_vector is None:
                self._basis.append(vector)
        if self.steps > MAX_STEPS or not math.isfinite(self._diagonal[-1] + self._beside[-1]):
            raise ConvergenceError(f"the Lanczos iteration did not converge in {self.steps} steps")
        values, vectors = scipy.linalg.eigh_tridiagonal(
            self._diagonal, self._beside[:-1], select="i", select_range=(self.steps - 1,) * 2
        )
        self.value, self._weights = max(float(values[0]), 0.0), vectors[:, 0]
        self.residual = abs(self._beside[-1] * float(self._weights[-1]))
        if len(self._basis) * self._start.nbytes > self._room:
            self.early_vector, self._basis = self.vector(), []

    @property
    def ritz_share(self) -> float:
        """The start functional's value at the Ritz vector."""
        return abs(float(self._weights[0])) * self._start_norm

    def excludes(self, level: float, usual_share: float = 1.0) -> bool:
        """Whether an eigenvector above `level` would have an unusually small share in the start."""
        least = tolerances.LEAST_WEIGHT * min(usual_share, self.ritz_share)
        return self._share_beyond(level) <= least

    def _share_beyond(self, level: float) -> float:
        """A bound for the start functional's value at any eigenvector above `level`.

        It is ‖start‖ / √(Σ p_j(level)²) for the Lanczos polynomials p_j (Christoffel's function).
        """
        if self._beside[-1] == 0 or level == 0:  # the Krylov space is invariant, or K is noise
            return 0.0
        beside = -np.array(self._beside)
        bands = np.array([np.roll(beside, 1), level - np.array(self._diagonal), beside])
        last = np.zeros(self.steps)
        last[-1] = self._beside[-1]
        ratios = scipy.linalg.solve_banded((1, 1), bands, last)  # p_j / p_steps
        return self._start_norm * abs(float(ratios[0])) / math.hypot(1, np.linalg.norm(ratios))

    def least_margin(self, margin: float) -> float:
        """The last step can gain far more than was asked."""
        for _ in range(3):
            if not self.excludes(self.value + margin / 10):
                break
            margin /= 10
        return margin

    def vector(self) -> np.ndarray:
        basis = self._basis or (step[0] for step in _recur(self._apply, self._solve, self._start))
        total = np.zeros_like(self._start)
        for weight, vector in zip(self._weights, basis, strict=False):
            total += weight * vector
        return total


def _shifting_pays(residuals: list[float], tolerance: float) -> bool:
    """Whether the residuals so far promise more further steps than a factorisation costs.

    Steps are counted and not timed, so that the result repeats.
    """
    steps = len(residuals)
    if steps < 50:
        return False
    now, before = min(residuals), min(residuals[: steps // 2])
    rate = math.log(before / now) / (steps - steps // 2)
    return math.log(now / tolerance) > rate * FACTORISATION_STEPS


def _shift_and_invert(
    backend: Backend, form: Form, near: _Run, tolerance: float
) -> Eigenpair | None:
    """Lanczos on (G, μG − K) for a μ just above the spectrum, which spreads out its top."""
    if form.matrix is None or _shifted_entries(backend, form) > backend.choice.shifted_entries:
        return None
    G = backend.gram
    # In this start, an eigenvector above the Ritz value has at least its share in the first one.
    start = near.ritz_share * (G @ near.vector())
    for residuals in (0.5, 4, 32):
        shift = near.value + residuals * near.residual
        try:
            solve = solvers.definite_solver(shift * G - form.matrix())  # K is too large to keep
            break
        except solvers.NotDefiniteError:
            continue
        except InputError:  # the factor is over the memory limit, and Lanczos needs none
            return None
    else:
        return None
    run = _Run(G.dot, solve, start, backend.choice.basis_bytes)
    for _ in progress(itertools.count(), "shift-and-invert"):
        run.advance()
        value = shift - 1 / run.value
        gap = shift - value * (1 + tolerance)
        if gap <= 0 or run.excludes(1 / gap, usual_share=gap**-0.5):
            break
    return Eigenpair(value, backend.unit(run.vector()), tolerance * value)


def _shifted_entries(backend: Backend, form: Form) -> float:
    """A forecast of the entries in the factors of μG − K, from a few columns of K."""
    dim = backend.dim
    probes = np.zeros(dim)
    probes[np.random.default_rng(0).integers(dim, size=8)] = 1
    width = np.count_nonzero(form.apply(probes)) / np.count_nonzero(probes)
    return 0.3 * dim * width * math.log2(dim)
