"""The dense, sparse and multigrid backends."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from .. import tolerances
from ..arrays import LinearMap, Matrix, dense
from ..caching import transient
from ..errors import InputError
from ..threads import one_blas_thread
from . import solvers
from .backend import Backend, Eigenpair, Form, SingularGramError, Tolerance
from .choice import SolverChoice
from .lanczos import lanczos, ritz_pair
from .lobpcg import lobpcg


class Dense(Backend):
    is_dense = True

    def largest(self, form: Form, tolerance: Tolerance = 0.0, warn: bool = True) -> Eigenpair:
        if self.dim == 0:  # as the kernel of an injective map
            return Eigenpair(0.0, np.zeros(0))
        values, vectors = self.spectrum(form)
        return Eigenpair(max(float(values[-1]), 0.0), vectors[:, -1].copy())

    def estimate(self, form: Form, steps: int = 5) -> Eigenpair:
        return self.largest(form)

    def factorise(self) -> LinearMap:
        return solvers.definite_solver(dense(self.gram))

    def dual(self) -> Backend:
        return _DenseDual(self)

    def release(self) -> None:
        """Nothing here is large."""


class Sparse(Backend):
    """A sparse factorisation of G, and Lanczos."""

    def largest(
        self, form: Form, tolerance: Tolerance = tolerances.EIGENVALUE, warn: bool = True
    ) -> Eigenpair:
        with self.threads():
            return lanczos(self, form, tolerance, warn)

    def from_below(
        self, form: Form, tolerance: Tolerance, start: np.ndarray | None = None
    ) -> Eigenpair:
        with self.threads():
            return ritz_pair(self, form, tolerance, start)

    def estimate(self, form: Form, steps: int = 5) -> Eigenpair:
        # Power steps fall short by a factor f with a probability of about √n · f^(½ − steps).
        image = self.random_functional()
        for _ in range(steps):
            vector = self.unit(self.solve(image / np.abs(image).max()))
            image = form.apply(vector)
            if not image.any():
                break
        return Eigenpair(max(float(vector @ image), 0.0), vector, math.inf)

    def factorise(self) -> LinearMap:
        return solvers.definite_solver(self.gram)

    def dual(self) -> Backend:
        return _SparseDual(self)

    def threads(self) -> contextlib.AbstractContextManager[object]:
        return one_blas_thread()

    @property
    def quiet_defect(self) -> float:
        return min(max(self.rounding, tolerances.TRUSTED_ERROR), tolerances.QUIET_DEFECT)


class Multigrid(Sparse):
    """Algebraic multigrid for G, and LOBPCG, which needs one cycle a step instead of a solve."""

    def largest(
        self, form: Form, tolerance: Tolerance = tolerances.EIGENVALUE, warn: bool = True
    ) -> Eigenpair:
        with self.threads():
            pair = None if callable(tolerance) else lobpcg(self, form, tolerance, self._cycle)
        return pair or super().largest(Form(form.apply), tolerance, warn)

    def factorise(self) -> LinearMap:
        return solvers.conjugate_gradients(self.apply, self._cycle, self.basis_norms)

    def release(self) -> None:
        super().release()
        self.forget("_cycle")

    @transient
    def _cycle(self) -> LinearMap:
        with self._refusing_singular_gram():
            return solvers.multigrid_cycle(self.gram)


class _Dual(Backend):
    def __init__(self, primal: Backend) -> None:
        self._primal = primal
        super().__init__(primal.dim, primal.name + "'", self._inverse_gram, choice=primal.choice)

    def _inverse_gram(self) -> Matrix:
        return self.apply(dense(sparse.eye_array(self.dim)))

    @property
    def has_matrix(self) -> bool:
        return False

    def dual(self) -> Backend:
        return self._primal

    def apply(self, block: np.ndarray) -> np.ndarray:
        return self._primal.solve(block)

    def factorise(self) -> LinearMap:
        return self._primal.apply

    def random_functional(self) -> np.ndarray:
        return self.apply(self._primal.random_functional())

    @cached_property
    def basis_norms(self) -> np.ndarray:
        return 1 / self._primal.basis_norms

    @transient
    def orthonormal_basis(self) -> np.ndarray:
        return self._primal.apply(self._primal.orthonormal_basis)

    @cached_property
    def rounding(self) -> float:
        return self._primal.rounding

    def rounding_at(self, vector: np.ndarray) -> float:
        return self._primal.rounding_at(self._primal.solve(vector))


class _DenseDual(_Dual, Dense):
    pass


class _SparseDual(_Dual, Sparse):
    pass


BACKENDS: dict[str, type[Backend]] = {"dense": Dense, "sparse": Sparse, "multigrid": Multigrid}


def make_backend(
    solver: str | SolverChoice,
    dim: int,
    name: str,
    assemble: Callable[[], Matrix],
    has_dense_gram: bool = False,
    fills_heavily: bool = False,
    **options: Any,
) -> Backend:
    """The backend that `solver` chooses. The `options` are further fields of it."""
    choice = solver if isinstance(solver, SolverChoice) else SolverChoice(solver)
    kind = BACKENDS[choice.backend_name(dim, has_dense_gram, fills_heavily)]
    return kind(dim, name, assemble, choice=choice, **options)


def require_definite(backend: Backend, what: str) -> None:
    diagonal = backend.gram.diagonal()
    with contextlib.suppress(SingularGramError):
        if backend.rounding < tolerances.SINGULAR_ROUNDING:
            return
    try:
        nudge = tolerances.INDEFINITE * sparse.diags_array(diagonal + (diagonal == 0))
        solvers.definite_solver(backend.gram + nudge)
    except solvers.NotDefiniteError:
        raise InputError(f"{what} is indefinite; it must be positive definite") from None
    raise InputError(
        f"{what} is singular to working precision, not positive definite: "
        "the basis is linearly dependent"
    )
