"""The set s_g + S in which a solution is sought, and its norm."""

import numpy as np
from scipy import sparse

from absqopt import InputError, Operator

from ..spaces.nonconforming import NonconformingSpace
from ..spaces.space import FiniteElementSpace, Piecewise, energy_matrix
from .boundary_values import BoundaryValues, as_boundary_values
from .exact import evaluation_noise
from .function import Function, broken_energy, jump_energy, require_space
from .lifting import least_jumps, lifting, made_conforming
from .penalties import face_terms, squared_jumps
from .quadrature.tolerances import BOUNDARY_INSET
from .sums import LiftedSpace


class TrialSet:
    """S itself, for boundary values that are zero."""

    boundary_values: BoundaryValues | None = None

    def __init__(self, S: FiniteElementSpace) -> None:
        self.S = self.space = S

    def coordinates(self, in_s: np.ndarray) -> np.ndarray:
        """Those in `space` of s_g plus a function of S."""
        return in_s

    def products(self, V: FiniteElementSpace) -> np.ndarray:
        """Σ_K a_K(s_g, v) for the basis of a space."""
        return np.zeros(V.dim)

    def face_terms(self, form: str | None) -> np.ndarray:
        """The rest of b(s_g, σ) for an interior penalty form, or of ã(s_g, σ) for None."""
        return np.zeros(self.S.dim)

    def squared_jumps(self, functions: list[Function]) -> np.ndarray:
        """The part η J of the squared distance from a function with the boundary values."""
        return np.array([jump_energy(f) for f in functions])

    def noise(self, f: Function) -> float:
        """The energy norm of the rounding errors in a function of the set."""
        return evaluation_noise(f)

    def energy(self, U: Function) -> float:
        return broken_energy(U) + float(self.squared_jumps([U])[0])

    def smoothed(self, U: Function, E: Operator) -> Function:
        return Function(require_space(E.codomain), E @ U.coefficients)


class LiftedTrialSet(TrialSet):
    """The functions that differ from a lifting s_g of the boundary values by one of S.

    With `nearly_conforming`, s_g is the one with the least jumps. The choice matters only to a
    method that is not overconsistent. A vector field is lifted component by component.
    """

    boundary_values: BoundaryValues

    def __init__(self, S: FiniteElementSpace, given: object, nearly_conforming: bool) -> None:
        if not isinstance(scalar := S.component, NonconformingSpace):
            raise InputError(f"boundary values need a fem.PolynomialSpace, not {S.name}")
        self.S, self._scalar = S, scalar
        self.boundary_values = as_boundary_values(given, S.problem)
        self._data = [self.boundary_values.component(i) for i in range(S.problem.components)]
        self._values = [lifting(scalar, g) for g in self._data]
        if nearly_conforming:
            self._values = self._with_least_jumps()[1]
        values = np.hstack([part.reshape(len(S.mesh.cells), -1) for part in self._values]).ravel()
        self._lifting = Piecewise(S.problem, S.element, sparse.csr_array(values[:, None]))
        self.space = S
        if scalar.basis.boundary_dofs or scalar.basis.unconstrained is None or nearly_conforming:
            self.space = LiftedSpace(S, values)

    def _with_least_jumps(self) -> tuple[np.ndarray, list[np.ndarray]]:
        """What the s with the least jumps adds to s_g in S, and the nodal values of s."""
        pairs = list(zip(self._data, self._values, strict=True))
        offsets = [least_jumps(self._scalar, g, values) for g, values in pairs]
        added = (self._scalar.coefficients @ offset for offset in offsets)
        return np.concatenate(offsets), list(map(np.add, self._values, added))

    def coordinates(self, in_s: np.ndarray) -> np.ndarray:
        return in_s if self.space is self.S else np.append(in_s, 1.0)

    def products(self, V: FiniteElementSpace) -> np.ndarray:
        return energy_matrix(V, self._lifting).toarray().ravel()

    def face_terms(self, form: str | None) -> np.ndarray:
        if not self.S.norm_penalty:
            return super().face_terms(form)
        pairs = zip(self._data, self._values, strict=True)
        penalty = self.S.norm_penalty
        return np.concatenate([face_terms(self._scalar, *pair, penalty, form) for pair in pairs])

    def squared_jumps(self, functions: list[Function]) -> np.ndarray:
        if not self.S.norm_penalty:
            return np.zeros(len(functions))
        noise = max(map(self.noise, functions))
        parts = zip(self._data, *(f.components for f in functions), strict=True)
        return self.S.norm_penalty * np.sum([squared_jumps(f, g, noise) for g, *f in parts], axis=0)

    def noise(self, f: Function) -> float:
        uncancelled = float(np.linalg.norm(f.space.uncancelled_norms * f.coefficients))
        return evaluation_noise(f) + BOUNDARY_INSET * uncancelled

    def smoothed(self, U: Function, E: Operator) -> Function:
        """E(U − s) plus a conforming function near s, for the s in the set with the least jumps."""
        offset, values = self._with_least_jumps()
        rest = Function(require_space(E.codomain), E @ (U.coefficients[: self.S.dim] - offset))
        return made_conforming(self.S, values, rest.space) + rest
