"""Finite-dimensional spaces, their duals, and the inclusions between them."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy import sparse

from .arrays import EPSILON, Matrix, dense, frozen, random_vector, real_array, symmetric_matrix
from .display import Rows, Tabular
from .errors import InputError, require_choice
from .linalg import solvers
from .operators import Operator, explicit

SOLVERS = ("auto", "dense", "sparse", "multigrid")
DENSE_LIMIT = 400


class Space(Tabular):
    """A space of coordinate vectors without a norm, such as the values of some moments.

    Two spaces are the same only if they are the same object.
    """

    def __init__(self, dim: int, name: str) -> None:
        self.dim = dim
        self.name = name
        self._superspaces: dict[Space, Callable[[], Matrix]] = {}

    def __str__(self) -> str:
        return f"{self.name} (dimension {self.dim})"

    def table_rows(self) -> Rows:
        return [("space", self.name), ("dimension", str(self.dim))]

    @cached_property
    def dual(self) -> Space:
        """The dual space. A functional's coordinates are its values on the basis."""
        dual = Space(self.dim, self.name + "'")
        dual.__dict__["dual"] = self
        return dual

    @cached_property
    def identity(self) -> Operator:
        """The identity operator."""
        return Operator.of_matrix(sparse.eye_array(self.dim, format="csr"), self, self)

    def include_in(self, superspace: Space, matrix: Callable[[], Matrix]) -> None:
        """Declare an inclusion. Sums and products of operators then apply it unasked."""
        self._superspaces[superspace] = cache(matrix)

    def _inclusion(self, target: Space) -> Operator | None:
        if target is self:
            return self.identity
        if target in self._superspaces:
            return Operator.of_matrix(self._superspaces[target](), self, target)
        for middle in self._superspaces:
            if target in middle.superspaces():
                return middle._inclusion(target) @ self._inclusion(middle)  # type: ignore[operator]
        return None

    def superspaces(self) -> list[Space]:
        """This space and all that contain it, smallest first."""
        found = [self] + [outer for space in self._superspaces for outer in space.superspaces()]
        return sorted(dict.fromkeys(found), key=lambda space: space.dim)

    def coordinates(self, data: Any, what: str) -> np.ndarray:
        vector = dense(real_array(data, what))
        if vector.shape != (self.dim,):
            raise InputError(f"{what} has shape {vector.shape}, so it is not a vector of {self}")
        return vector

    @property
    def basis_norms(self) -> np.ndarray:
        """The norms of the basis vectors, by which tolerances become relative."""
        return np.ones(self.dim)


class HilbertSpace(Space):
    """A space whose scalar product has the symmetric positive definite matrix `gram`.

    `solver` is "dense", "sparse" (factorisation and Lanczos) or "multigrid" (with LOBPCG).
    "auto" is dense for a dense Gram matrix and up to dimension 400, and sparse otherwise.
    The attribute `dim` is the dimension.
    """

    _is_from_user = False  # then its conditioning is known, and may be anything
    _dissect = False

    def __init__(self, gram: Any, name: str = "H", *, solver: str = "auto") -> None:
        what = f"the Gram matrix of {name}"
        self._gram = frozen(symmetric_matrix(explicit(gram), what))
        self._set_up(self._gram.shape[0], name, solver)
        if solver == "auto" and not sparse.issparse(self._gram):
            self._strategy = "dense"
        self._require_definite(what)
        self._is_from_user = True

    def _set_up(self, dim: int, name: str, solver: str) -> None:
        require_choice("solver", solver, SOLVERS)
        Space.__init__(self, dim, name)
        self._strategy = solver
        if solver == "auto":
            self._strategy = "dense" if dim <= DENSE_LIMIT else "sparse"

    def _require_definite(self, what: str) -> None:
        diagonal = self.gram.diagonal()
        try:
            if diagonal.min() > 0:
                self.__dict__["_solver"] = self._make_solver(verify=True)
                if self._rounding < 0.1:
                    return
        except solvers.NotDefiniteError:
            pass
        try:
            solvers.definite_solver(
                self.gram + 1e-8 * sparse.diags_array(diagonal + (diagonal == 0))
            )
        except solvers.NotDefiniteError:
            raise InputError(f"{what} is indefinite; it must be positive definite") from None
        raise InputError(
            f"{what} is singular to working precision, not positive definite: "
            "the basis is linearly dependent"
        )

    @property
    def gram(self) -> Matrix:
        """The matrix of the scalar product."""
        return self._gram

    @cached_property
    def dual(self) -> HilbertSpace:
        """The dual space, with the dual norm. A functional's coordinates are its basis values."""
        return _Dual(self)

    @cached_property
    def riesz(self) -> Operator:
        """The Riesz isometry v ↦ (v, ·) onto the dual space."""
        riesz = Operator.of_matrix(self.gram, self, self.dual)
        riesz._set_inverse(Operator._of_maps(self._solve, self._solve, self.dual, self))
        return riesz

    def inner(self, u: Any, v: Any) -> float:
        """The scalar product of two coordinate vectors."""
        return float(self.coordinates(u, "u") @ self._apply_gram(self.coordinates(v, "v")))

    def norm(self, v: Any) -> float:
        """The norm of a coordinate vector."""
        return max(self.inner(v, v), 0.0) ** 0.5

    def _apply_gram(self, block: np.ndarray) -> np.ndarray:
        return self.gram @ block

    def _solve(self, block: np.ndarray) -> np.ndarray:
        return self._solver.solve(block)

    @property
    def _is_small(self) -> bool:
        return self._strategy == "dense"

    @cached_property
    def _solver(self) -> solvers.Solver:
        try:
            return self._make_solver(verify=False)
        except solvers.NotDefiniteError:
            raise InputError(
                f"the Gram matrix of {self} is singular to working precision"
            ) from None

    def _release(self) -> None:
        """Free what is large and returns on demand."""
        if not self._is_small:
            self.__dict__.pop("_solver", None)

    def _make_solver(self, verify: bool) -> solvers.Solver:
        if self._strategy == "multigrid":
            return solvers.multigrid_solver(self.gram)
        return solvers.definite_solver(
            dense(self.gram) if self._is_small else self.gram, verify, self._dissect
        )

    @cached_property
    def basis_norms(self) -> np.ndarray:
        return np.sqrt(self.gram.diagonal())

    @property
    def uncancelled_norms(self) -> np.ndarray:
        """Entry (i, j) of the Gram matrix is known to roundoff times the i-th and j-th of these."""
        return self.basis_norms

    @cached_property
    def _orthonormal_basis(self) -> np.ndarray:
        return solvers.invert_triangle(solvers.cholesky_factor(self.gram))

    @cached_property
    def _rounding(self) -> float:
        """The relative error that rounding the Gram matrix can cause in a norm.

        It is the unit roundoff times the condition number after diagonal scaling.
        """
        vector, growth = random_vector(self.dim), 1.0
        solve, sizes = self._solver.solve, self.uncancelled_norms
        for _ in range(3):
            vector = sizes * solve(sizes * vector / np.linalg.norm(vector))
            growth = float(np.linalg.norm(vector))
        return 2 * EPSILON * max(growth, 1.0)

    def rounding_at(self, vector: np.ndarray) -> float:
        """The same for the norm of one vector."""
        norm = self.norm(vector)
        return (
            EPSILON * float(np.sum((self.uncancelled_norms * vector / norm) ** 2)) if norm else 0.0
        )


class AssembledSpace(HilbertSpace):
    """A Hilbert space whose Gram matrix is assembled on first use, by `assemble_gram`.

    A subclass vouches that it is symmetric and positive definite. `fills_heavily` says that its
    factors fill in as those of 3D problems do. With `transient`, it is not kept between uses.
    """

    def __init__(
        self,
        dim: int,
        name: str,
        *,
        solver: str = "auto",
        fills_heavily: bool = False,
        transient: bool = False,
    ) -> None:
        self._dissect, self._transient = fills_heavily, transient
        self._set_up(dim, name, solver)

    def assemble_gram(self) -> Matrix:
        """The matrix of the scalar product."""
        raise NotImplementedError

    @cached_property
    def gram(self) -> Matrix:
        """The matrix of the scalar product."""
        return frozen(self.assemble_gram())

    def _release(self) -> None:
        super()._release()
        if self._transient:
            self.__dict__.pop("gram", None)


class _Dual(HilbertSpace):
    def __init__(self, primal: HilbertSpace) -> None:
        self._set_up(primal.dim, primal.name + "'", primal._strategy)
        self._primal = self.__dict__["dual"] = primal

    @cached_property
    def gram(self) -> Matrix:
        return self.riesz.todense()

    @cached_property
    def riesz(self) -> Operator:
        return self._primal.riesz.inverse

    def _apply_gram(self, block: np.ndarray) -> np.ndarray:
        return self._primal._solve(block)

    @cached_property
    def _solver(self) -> solvers.Solver:
        return solvers.Solver(self._primal._apply_gram)

    @cached_property
    def basis_norms(self) -> np.ndarray:
        return 1 / self._primal.basis_norms

    @cached_property
    def _orthonormal_basis(self) -> np.ndarray:
        return self._primal.gram @ self._primal._orthonormal_basis

    @cached_property
    def _rounding(self) -> float:
        return self._primal._rounding

    def rounding_at(self, vector: np.ndarray) -> float:
        return self._primal.rounding_at(self._primal._solve(vector))
