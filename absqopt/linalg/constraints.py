"""The vectors with Bx = 0: their coordinates, their scalar product, and saddle point systems."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from ..arrays import LinearMap, Matrix, dense, random_vector, require_dense, scaled
from ..caching import Caching, transient
from ..errors import ConvergenceError, InputError, warn_of_rounding
from ..limits import require_memory
from . import solvers
from .backend import Backend, Eigenpair
from .backends import Sparse, make_backend
from .choice import SolverChoice
from .elimination import NOISE, eliminate
from .maps import Explicit, Functions, Map
from .multiplying import multiplied_out
from .norms import NormedMap

PENALTY = 1e7  # it moves an eigenvector by about its reciprocal, and rounding by roundoff times it
ENTRY_BYTES = 60  # an entry of the basis, with its index and its copies


class Constraint(Caching):
    """For B from X to Y, the map Z from the `free` entries of an x with Bx = 0 to all of x.

    The other entries are `bound`, and follow from the independent `rows` of B by a sparse solve.
    """

    def __init__(self, B: Map, X: Backend, Y: Backend) -> None:
        self.B, self.X, self.Y = sparse.csr_array(multiplied_out(B, (Y.dim, X.dim))), X, Y
        balanced = scaled(self.B, np.ones(Y.dim), 1 / X.basis_norms)
        self._rounds = eliminate(balanced, _errors_of_rows(B, X))
        self.rows = np.concatenate([np.arange(0), *(step.rows for step in self._rounds)])
        self.bound = np.concatenate([np.arange(0), *(step.columns for step in self._rounds)])
        self.free = np.setdiff1d(np.arange(X.dim), self.bound, assume_unique=True)
        self._with_free = self.B[self.rows][:, self.free]
        self._row_sizes = sparse.linalg.norm(balanced[self.rows], axis=1)

    @property
    def restriction(self) -> Matrix:
        """The left inverse of Z that picks the free entries."""
        return sparse.eye_array(self.X.dim, format="csr")[self.free]

    def forward(self, free: np.ndarray) -> np.ndarray:
        x = np.empty((self.X.dim, *free.shape[1:]))
        x[self.free], x[self.bound] = free, -self._solves[0](self._with_free @ free)
        return x

    def backward(self, functional: np.ndarray) -> np.ndarray:
        return functional[self.free] - self._with_free.T @ self._solves[1](functional[self.bound])

    @transient
    def _solves(self) -> tuple[LinearMap, LinearMap]:
        part = self.B[self.rows][:, self.bound]
        return _solves(part, self._row_sizes, self.X.basis_norms[self.bound])

    @transient
    def basis(self) -> Matrix:
        """Z as a sparse matrix. Some columns are long, so only matrix products should use it."""
        Z, identity = self.restriction.T.tocsr(), sparse.eye_array(self.X.dim, format="csc")
        for _, columns, rule in reversed(self._rounds):
            rows = rule @ Z
            rows.data[np.abs(rows.data) <= NOISE / 100] = 0
            Z = Z + (identity[:, columns] @ rows).tocsr()
            require_memory(ENTRY_BYTES * Z.nnz, "a basis of the kernel")
        return scaled(Z, 1 / self.X.basis_norms, self.X.basis_norms[self.free])

    def saddle_solve(self, f: np.ndarray, g: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """x and m with Gx + Bᵀm = f and Bx = g. It reads and fills only the independent rows."""
        solution = self._saddle_solve(np.concatenate([f, g[self.rows]]))
        multiplier = np.zeros(g.shape)
        multiplier[self.rows] = solution[self.X.dim :]
        return solution[: self.X.dim], multiplier

    @transient
    def _saddle_solve(self) -> LinearMap:
        B, sizes = self.B[self.rows], np.concatenate([self.X.basis_norms, self._row_sizes])
        matrix = sparse.block_array([[sparse.csr_array(self.X.gram), B.T], [B, None]], format="csr")
        return _solves(matrix, sizes, sizes)[0]

    def release(self) -> None:
        self.forget("_saddle_solve", "basis")

    @cached_property
    def range_projection(self) -> Map:
        """The orthogonal projection of Y onto the range of B."""
        dependent = np.setdiff1d(np.arange(self.Y.dim), self.rows)
        identity = sparse.eye_array(self.Y.dim, format="csc")
        if not len(dependent):
            return Explicit(identity)
        annihilator = dense(identity[:, dependent])  # of the range
        annihilator[self.rows] = -self._solves[1](dense(self.B[dependent][:, self.bound].T))
        normals = self.Y.solve(annihilator)
        dual_basis = np.linalg.solve(annihilator.T @ normals, annihilator.T)
        return Explicit(identity) - Functions(normals.dot, normals.T.dot) @ Explicit(dual_basis)

    def least_gain(self) -> float:
        """The least singular value of B that is not 0."""
        inverse = Functions(self._least_solution, self._multiplier) @ self.range_projection
        pair = NormedMap(inverse, self.Y, self.X).largest()
        # The saddle point system squares the condition number, which only a residual shows.
        residual = self.B @ inverse.forward(pair.vector) - pair.vector
        warn_of_rounding(self.Y.norm(residual), "the operator almost has a larger kernel")
        return pair.value**-0.5

    def _least_solution(self, g: np.ndarray) -> np.ndarray:
        return self.saddle_solve(np.zeros((self.X.dim, *g.shape[1:])), g)[0]

    def _multiplier(self, f: np.ndarray) -> np.ndarray:
        return self.saddle_solve(f, np.zeros((self.Y.dim, *f.shape[1:])))[1]

    def penalised_largest(self, T: NormedMap) -> Eigenpair | None:
        """A hint for the norm of a sparse T on the kernel, from X with a large penalty on Bx.

        The matrices there are sparse, so Lanczos can shift and invert. The value is an upper bound.
        """
        if not (T.map.is_sparse and self.X.has_matrix):
            return None
        if np.diff(self.B.indptr).max(initial=0) ** 2 > self.X.gram.nnz:  # such as a mean value
            return None
        B = scaled(self.B[self.rows], 1 / self._row_sizes, np.ones(self.X.dim))
        stiff = Sparse(self.X.dim, self.X.name, lambda: self.X.gram + PENALTY * (B.T.tocsr() @ B))
        stiff.basis_norms = self.X.basis_norms
        try:
            pair = stiff.largest(NormedMap(T.map, stiff, T.codomain).form, warn=False)
        except (InputError, ConvergenceError):
            return None
        x = self.saddle_solve(self.X.apply(pair.vector), np.zeros(self.Y.dim))[0]
        if not (size := self.X.norm(x)) or not (value := T.gain_at(x) ** 2):
            return None
        margin = abs(pair.value - value) + pair.margin + pair.noise
        return Eigenpair(1 - 1 / value, x[self.free] / size, margin / value**2)

    def gram(self) -> Matrix:
        if not sparse.issparse(self.X.gram):
            require_dense((self.X.dim, len(self.free)), copies=2)
        return self.basis.T.tocsr() @ (self.X.gram @ self.basis)

    def uncancelled_norms(self) -> np.ndarray:
        return np.sqrt(self.X.uncancelled_norms**2 @ self.basis.power(2))


def _errors_of_rows(B: Map, X: Backend) -> np.ndarray | float:
    """The factors of a product can cancel, so that a whole row is noise. Then B(πx) ≠ πB(x)."""
    if B.matrix is not None:
        return 0.0
    block = np.outer(random_vector(X.dim) / X.basis_norms, np.pi ** np.arange(4))
    return np.ptp(B.forward(block) / np.pi ** np.arange(4), axis=1)


def _solves(matrix: Matrix, rows: np.ndarray, columns: np.ndarray) -> tuple[LinearMap, LinearMap]:
    if not len(rows):
        return np.copy, np.copy
    forward, backward, is_singular = solvers.general_solver(matrix, rows, columns)
    if is_singular:
        raise ConvergenceError("rounding has made the constraints dependent")
    return forward, backward


class Embedding(Map):
    """Z or its transpose. Its matrix is made only where a product is multiplied out."""

    def __init__(self, Z: Constraint, is_transposed: bool = False) -> None:
        self._Z, self._is_transposed = Z, is_transposed

    def leaves(self) -> list[Map]:
        return [Explicit(self._Z.basis.T if self._is_transposed else self._Z.basis)]

    @property
    def T(self) -> Map:
        return Embedding(self._Z, not self._is_transposed)

    def forward(self, x: np.ndarray) -> np.ndarray:
        if sparse.issparse(x):
            return self.leaves()[0].forward(x)
        return self._Z.backward(x) if self._is_transposed else self._Z.forward(x)

    def backward(self, y: np.ndarray) -> np.ndarray:
        return self.T.forward(y)


class _OnKernel(Sparse):
    """Works in X throughout, since the Gram matrix of Z is wide and ill-conditioned."""

    has_matrix = False

    def __init__(self, Z: Constraint, name: str, choice: SolverChoice) -> None:
        super().__init__(len(Z.free), name, Z.gram, choice=choice)
        self._Z, self.basis_norms = Z, Z.X.basis_norms[Z.free]
        self.uncancelled_norms = Z.X.uncancelled_norms[Z.free]

    def apply(self, block: np.ndarray) -> np.ndarray:
        return self._Z.backward(self._Z.X.apply(self._Z.forward(block)))

    def factorise(self) -> LinearMap:
        return self._solve

    def _solve(self, block: np.ndarray) -> np.ndarray:
        Z, columns = self._Z, block.shape[1:]
        functional = np.zeros((Z.X.dim, *columns))
        functional[Z.free] = block
        return Z.saddle_solve(functional, np.zeros((Z.Y.dim, *columns)))[0][Z.free]

    def release(self) -> None:
        self._Z.release()

    def random_functional(self) -> np.ndarray:
        return self._Z.backward(self._Z.X.random_functional())

    def uncancelled_size(self, vector: np.ndarray) -> float:
        return self._Z.X.uncancelled_size(self._Z.forward(vector))


def kernel_backend(Z: Constraint, name: str, solver: str | SolverChoice) -> Backend:
    solver = solver if len(Z.free) else "dense"
    small = make_backend(solver, len(Z.free), name, Z.gram, measure_uncancelled=Z.uncancelled_norms)
    return small if small.is_dense else _OnKernel(Z, name, small.choice)
