"""Spaces with a scalar product."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Matrix, symmetric_matrix
from ..linalg.backend import Backend
from ..linalg.backends import make_backend, require_definite
from ..linalg.maps import Functions
from .foreign import explicit
from .operators import Operator, Space


class HilbertSpace(Space):
    """A space with a scalar product. The attribute `dim` is its dimension.

    - `gram`: the symmetric positive definite matrix of the scalar product
    - `name`: for messages
    - `solver`: "dense", "sparse" (factorisation and Lanczos) or "multigrid" (with LOBPCG).
      "auto" is dense for a dense Gram matrix and up to dimension 400, and sparse otherwise.

    >>> H = HilbertSpace([[4, 0], [0, 1]])
    >>> H.norm([1, 0]), H.dual.norm([1, 0])
    (2.0, 0.5)
    """

    has_scalar_product = True

    def __init__(self, gram: Any, name: str = "H", *, solver: str = "auto") -> None:
        if isinstance(gram, Backend):  # from a subclass, which vouches for it
            super().__init__(gram.dim, name)
            self.backend = gram
            return
        what = f"the Gram matrix of {name}"
        self._given = symmetric_matrix(explicit(gram, what), what)
        super().__init__(self._given.shape[0], name)
        is_dense = isinstance(self._given, np.ndarray)
        self.backend = make_backend(
            solver, self.dim, str(self), self._given_gram, is_dense, is_given=True
        )
        require_definite(self.backend, what)

    def _given_gram(self) -> Matrix:
        return self._given

    @property
    def gram(self) -> Matrix:
        """The matrix of the scalar product."""
        return self.backend.gram

    @cached_property
    def dual(self) -> HilbertSpace:
        """The dual space, with the dual norm. A functional's coordinates are its basis values."""
        return _Dual(self)

    @cached_property
    def riesz(self) -> Operator:
        """The Riesz isometry v ↦ (v, ·) onto the dual space."""
        riesz = Operator.of_matrix(self.gram, self, self.dual)
        riesz.set_inverse(Functions(self.backend.solve, self.backend.solve))
        return riesz

    def inner(self, u: Any, v: Any) -> float:
        """The scalar product of two coordinate vectors."""
        return float(self.coordinates(u, "u") @ self.backend.apply(self.coordinates(v, "v")))

    def norm(self, v: Any) -> float:
        """The norm of a coordinate vector."""
        return self.backend.norm(self.coordinates(v, "v"))

    @property
    def uncancelled_norms(self) -> np.ndarray:
        """The norms that the basis would have if nothing cancelled in the Gram matrix's assembly.

        Entry (i, j) is known to roundoff times the i-th and the j-th of these. By default they are
        `basis_norms`; an `AssembledSpace` overrides them if it knows better.
        """
        return self.basis_norms

    def rounding_at(self, vector: np.ndarray) -> float:
        """The relative error that rounding the Gram matrix can cause in the norm of `vector`."""
        return self.backend.rounding_at(vector)


class AssembledSpace(HilbertSpace):
    """A Hilbert space whose Gram matrix is assembled on first use, by `assemble_gram`.

    A subclass vouches that the matrix is symmetric and positive definite.

    - `dim`, `name`, `solver`: as for `HilbertSpace`
    - `fills_heavily`: whether its factors fill in as those of 3D problems do, so that "auto"
      turns to multigrid when the space is very large
    - `transient`: whether the matrix is dropped between uses, to save memory

    >>> class Weighted(AssembledSpace):
    ...     def assemble_gram(self):
    ...         return np.diag([1.0, 9.0])
    >>> Weighted(2, "W").norm([0, 1])
    3.0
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
        backend = make_backend(
            solver,
            dim,
            f"{name} (dimension {dim})",
            self.assemble_gram,
            fills_heavily=fills_heavily,
            measure_uncancelled=self._uncancelled_norms,
            keeps_gram=not transient,
        )
        super().__init__(backend, name)

    def assemble_gram(self) -> Matrix:
        """The matrix of the scalar product, dense or sparse. A subclass provides it."""
        raise NotImplementedError

    def _uncancelled_norms(self) -> np.ndarray:
        return self.uncancelled_norms


class _Dual(HilbertSpace):
    def __init__(self, primal: HilbertSpace) -> None:
        super().__init__(primal.backend.dual(), primal.name + "'")
        self.dual = primal

    @cached_property
    def riesz(self) -> Operator:
        return self.dual.riesz.inverse
