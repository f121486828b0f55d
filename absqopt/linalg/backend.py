"""The interface of the backends: a scalar product on coordinates, and eigenvalues in it."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse

from .. import tolerances
from ..arrays import EPSILON, LinearMap, Matrix, frozen, random_vector, require_dense
from ..caching import Caching, transient
from ..errors import InputError
from . import solvers
from .choice import SolverChoice

Tolerance = float | Callable[[float], float]  # relative; it may depend on the eigenvalue


class SingularGramError(InputError):
    """Rounding has made an assembled Gram matrix singular."""


@dataclass(frozen=True)
class Form:
    """A positive semidefinite matrix K. Its eigenvalues are those of (K, G) for a backend's G."""

    apply: LinearMap
    matrix: Callable[[], Matrix] | None = None  # makes K, if it is sparse


@dataclass(frozen=True)
class Eigenpair:
    """The largest eigenvalue lies between `value` − `noise` and `value` + `margin`."""

    value: float
    rough_vector: np.ndarray  # of unit norm; good enough to estimate rounding errors at
    margin: float = 0.0
    noise: float = 0.0
    make_vector: Callable[[], np.ndarray] | None = None  # if the rough one is not the eigenvector

    @cached_property
    def vector(self) -> np.ndarray:
        return self.rough_vector if self.make_vector is None else self.make_vector()


@dataclass(eq=False)
class Backend(Caching):
    """The scalar product with the Gram matrix G, which is assembled and factorised on demand."""

    dim: int
    name: str
    assemble: Callable[[], Matrix]
    measure_uncancelled: Callable[[], np.ndarray] | None = None  # see `uncancelled_norms`
    choice: SolverChoice = field(default_factory=SolverChoice)
    keeps_gram: bool = True
    is_given: bool = False  # by a user, so that it must be verified and may be ill-conditioned

    is_dense = False  # only `linalg` may ask

    def largest(
        self, form: Form, tolerance: Tolerance = tolerances.EIGENVALUE, warn: bool = True
    ) -> Eigenpair:
        """The largest eigenvalue, with a margin of `tolerance` times itself, or of the noise."""
        raise NotImplementedError

    def from_below(
        self, form: Form, tolerance: Tolerance, start: np.ndarray | None = None
    ) -> Eigenpair:
        """A lower bound of the largest eigenvalue, which has stopped rising by the tolerance."""
        return self.largest(form)

    def estimate(self, form: Form, steps: int = 5) -> Eigenpair:
        """The order of magnitude of the largest eigenvalue, from below. K may be mere noise."""
        raise NotImplementedError

    def factorise(self) -> LinearMap:
        raise NotImplementedError

    def dual(self) -> Backend:
        """The scalar product with the matrix G⁻¹."""
        raise NotImplementedError

    def threads(self) -> contextlib.AbstractContextManager[object]:
        """The number of BLAS threads that suits long computations."""
        return contextlib.nullcontext()

    @property
    def quiet_defect(self) -> float:
        """The largest defect that is put down to rounding without a warning."""
        return tolerances.TRUSTED_ERROR

    @property
    def has_cheap_steps(self) -> bool:
        """Whether bounds are computed to all printed digits, however far apart they are."""
        return self.is_dense or self.dim <= self.choice.tight_bounds_up_to

    @cached_property
    def gram(self) -> Matrix:
        return frozen(self.assemble())

    @property
    def has_matrix(self) -> bool:
        """Whether G is at hand as a sparse matrix."""
        return sparse.issparse(self.gram)

    @transient
    def solver(self) -> LinearMap:
        with self._refusing_singular_gram():
            return self.factorise()

    def cholesky_factor(self) -> np.ndarray:
        """The dense upper triangular R with RᵀR = G."""
        with self._refusing_singular_gram():
            return solvers.cholesky_factor(self.gram)

    @contextlib.contextmanager
    def _refusing_singular_gram(self) -> Iterator[None]:
        try:
            yield
        except solvers.NotDefiniteError:
            raise SingularGramError(
                f"the Gram matrix of {self.name} is singular to working precision"
            ) from None

    def release(self) -> None:
        """Free what is large and returns on demand."""
        self.forget("solver", *(() if self.keeps_gram else ("gram",)))

    def apply(self, block: np.ndarray) -> np.ndarray:
        return self.gram @ block

    def solve(self, block: np.ndarray) -> np.ndarray:
        return self.solver(block)

    def norm(self, vector: np.ndarray) -> float:
        size = math.ldexp(1, math.frexp(np.abs(vector).max(initial=0))[1])  # or squares overflow
        return size * max(float((vector / size) @ self.apply(vector / size)), 0.0) ** 0.5

    def unit(self, vector: np.ndarray) -> np.ndarray:
        return vector / (self.norm(vector) or 1)

    def random_functional(self) -> np.ndarray:
        """Always the same one. It does not depend on how the basis is scaled."""
        return self.basis_norms * random_vector(self.dim)

    @cached_property
    def basis_norms(self) -> np.ndarray:
        diagonal = self.gram.diagonal()
        with self._refusing_singular_gram():
            if not (diagonal > 0).all():
                raise solvers.NotDefiniteError
        return np.sqrt(diagonal)

    @cached_property
    def uncancelled_norms(self) -> np.ndarray:
        """Entry (i, j) of G is known to roundoff times the i-th and the j-th of these."""
        return self.measure_uncancelled() if self.measure_uncancelled else self.basis_norms

    def uncancelled_size(self, vector: np.ndarray) -> float:
        """About the norm that a vector would have if its basis functions did not cancel."""
        return float(np.linalg.norm(self.uncancelled_norms * vector))

    @transient
    def orthonormal_basis(self) -> np.ndarray:
        return solvers.invert_triangle(self.cholesky_factor())

    def spectrum(self, form: Form) -> tuple[np.ndarray, np.ndarray]:
        """All eigenvalues, ascending, and orthonormal eigenvectors. Dense, whatever the size."""
        require_dense((self.dim, self.dim), copies=6)
        basis = self.orthonormal_basis
        matrix = basis.T @ form.apply(basis)
        values, vectors = np.linalg.eigh((matrix + matrix.T) / 2)
        return values, basis @ vectors

    @cached_property
    def rounding(self) -> float:
        """ρ: the unit roundoff times the condition number of G after diagonal scaling."""
        vector, sizes = random_vector(self.dim), self.uncancelled_norms
        for _ in range(3):
            vector = sizes * self.solve(sizes * vector / np.linalg.norm(vector))
        return 2 * EPSILON * max(float(np.linalg.norm(vector)), 1.0)

    def rounding_at(self, vector: np.ndarray) -> float:
        """The relative error that rounding G can cause in the norm of this vector."""
        return EPSILON * self.uncancelled_size(self.unit(vector)) ** 2

    def functional_noise(self, size: float) -> float:
        """What rounding can leave of a functional whose terms have this size before they cancel."""
        return tolerances.WITNESS_SAFETY * (EPSILON * self.rounding) ** 0.5 * size
