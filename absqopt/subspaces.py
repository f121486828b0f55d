"""Gram matrices from bases of V and S in a common Euclidean space."""

from typing import Any

import numpy as np
from scipy import sparse

from .arrays import EPSILON, Matrix, dense, real_matrix
from .distance import FactoredDistance
from .errors import InputError
from .linalg import solvers
from .operators import explicit
from .spaces import HilbertSpace


class Subspaces:
    def __init__(self, V: Any, S: Any, gram: Any, solver: str) -> None:
        self._v_basis = real_matrix(explicit(V), "the basis of V")
        self._s_basis = real_matrix(explicit(S), "the basis of S")
        size = self._v_basis.shape[0]
        ambient = sparse.eye_array(size) if gram is None else gram
        self._gram = HilbertSpace(ambient, "V + S").gram
        if not size == self._s_basis.shape[0] == self._gram.shape[0]:
            raise InputError(
                "the basis vectors are columns in one space, but the shapes do not match: "
                f"V is {self._v_basis.shape}, S is {self._s_basis.shape}"
                + ("" if gram is None else f", gram is {self._gram.shape}")
            )
        self._is_euclidean = gram is None
        self.V = self._span(self._v_basis, "V", solver)
        self.S = self._span(self._s_basis, "S", solver)
        self.coupling = self._s_basis.T @ (self._gram @ self._v_basis)

    def _span(self, basis: Matrix, name: str, solver: str) -> HilbertSpace:
        if basis.shape[1] > basis.shape[0]:
            raise InputError(
                f"the basis of {name} is linearly dependent: it has {basis.shape[1]} columns "
                f"of length {basis.shape[0]}"
            )
        return HilbertSpace(basis.T @ (self._gram @ basis), name, solver=solver)

    def distance(self) -> FactoredDistance:
        """From the part of S orthogonal to V itself, since G − CA⁻¹Cᵀ cancels at small angles."""
        v_basis, s_basis = dense(self._v_basis), dense(self._s_basis)
        if not self._is_euclidean:
            root = solvers.cholesky_factor(self._gram)
            v_basis, s_basis = root @ v_basis, root @ s_basis
        orthonormal = np.linalg.qr(v_basis)[0]
        rest = s_basis - orthonormal @ (orthonormal.T @ s_basis)
        noise = (EPSILON * (self.S._rounding + self.V._rounding)) ** 0.5
        return FactoredDistance(self.S, rest, noise)
