"""The set s_g + S in which a solution is sought, and its norm."""

from functools import cached_property

import numpy as np
from scipy import sparse

from absqopt import InputError, Operator

from ..methods.interior_penalty import SYMMETRY_FACTORS, InteriorPenaltySpace
from ..spaces.face_terms import FaceTerms
from ..spaces.hct import HCT
from ..spaces.lagrange import Lagrange
from ..spaces.nonconforming import NonconformingSpace
from ..spaces.space import FiniteElementSpace, Piecewise, energy_matrix, on_problem
from ..spaces.traces import scale_blocks
from .boundary_values import BoundaryValues
from .exact import evaluation_noise
from .function import Function, broken_energy
from .integrands import SquaredErrors
from .lifting import least_jumps, lifting
from .quadrature.adaptive import integrate
from .quadrature.tolerances import BOUNDARY_INSET
from .sides import sides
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
        if not isinstance(self.S, InteriorPenaltySpace):
            return np.zeros(len(functions))
        return self.S.penalty * self._jump_integrals(functions)

    def noise(self, f: Function) -> float:
        """The energy norm of the rounding errors in a function of the set."""
        return evaluation_noise(f)

    def _jump_integrals(self, functions: list[Function]) -> np.ndarray:
        root = FaceTerms(self.space).penalty_root
        return np.array([np.square(root @ f.coefficients).sum() for f in functions])

    def energy(self, U: Function) -> float:
        return broken_energy(U) + float(self.squared_jumps([U])[0])

    def smoothed(self, U: Function, E: Operator, V: FiniteElementSpace) -> Function:
        return Function(V, E @ U.coefficients)


class LiftedTrialSet(TrialSet):
    """The functions that differ from a lifting s_g of the boundary values by one of S.

    With `nearly_conforming`, s_g is the one with the least jumps. The choice matters only to a
    method that is not overconsistent.
    """

    boundary_values: BoundaryValues

    def __init__(self, S: FiniteElementSpace, given: object, nearly_conforming: bool) -> None:
        if not isinstance(S, NonconformingSpace):
            raise InputError(f"boundary values need a fem.PolynomialSpace, not {S.name}")
        self.S = self._nonconforming = S
        self.boundary_values = g = BoundaryValues(given, S.problem)
        self._values = lifting(S, g)
        if nearly_conforming:
            self._values += S.coefficients @ least_jumps(S, g, self._values)
        self._lifting = Piecewise(S.problem, S.element, sparse.csr_array(self._values[:, None]))
        self.space = S
        if S.basis.boundary_dofs or S.basis.unconstrained is None or nearly_conforming:
            self.space = LiftedSpace(S, self._values)

    def coordinates(self, in_s: np.ndarray) -> np.ndarray:
        return in_s if self.space is self.S else np.append(in_s, 1.0)

    def products(self, V: FiniteElementSpace) -> np.ndarray:
        return energy_matrix(V, self._lifting).toarray().ravel()

    @cached_property
    def _misfit(self) -> np.ndarray:
        """The jump moments of s_g, which on the boundary are those of s_g − g."""
        terms = FaceTerms(self._lifting)
        of_g = self.boundary_values.jumps(terms.faces, terms.degree, self.S.order - 1)
        return terms.jumps.toarray().ravel() - of_g

    def face_terms(self, form: str | None) -> np.ndarray:
        if not isinstance(self.S, InteriorPenaltySpace):
            return super().face_terms(form)
        terms = FaceTerms(self.S)
        weights, measures = self.S.penalty * terms.faces.penalty_weights, terms.faces.measures
        total = terms.jumps.T @ scale_blocks(weights, self._misfit)
        if form is not None:
            fluxes = FaceTerms(self._lifting).fluxes.toarray().ravel()
            total -= terms.jumps.T @ scale_blocks(measures, fluxes)
            total += SYMMETRY_FACTORS[form] * (
                terms.fluxes.T @ scale_blocks(measures, self._misfit)
            )
        return total

    def noise(self, f: Function) -> float:
        uncancelled = float(np.linalg.norm(f.space.uncancelled_norms * f.coefficients))
        return evaluation_noise(f) + BOUNDARY_INSET * uncancelled

    def _jump_integrals(self, functions: list[Function]) -> np.ndarray:
        mesh, terms, order = self.S.mesh, FaceTerms(self.space), self.S.order - 1
        weights = np.zeros(len(mesh.faces))
        weights[terms.faces.mask] = terms.faces.penalty_weights
        inside = np.sqrt(weights * ~mesh.is_boundary_face)[terms.faces.mask]
        jumps = [scale_blocks(inside, terms.jumps @ f.coefficients) for f in functions]
        totals = np.square(jumps).sum(axis=1)
        # g need not be a polynomial, so on the boundary its distance is integrated.
        for side in sides(mesh, terms.faces.mask):
            field, noise = self.boundary_values.derivative(order), max(map(self.noise, functions))
            mixing = side.outward(order, np.sqrt(weights / mesh.face_measures))
            integrand = SquaredErrors(field, functions, noise, order, mixing)
            totals += integrate(integrand, side.regions).values.sum(axis=0)
        return totals

    def smoothed(self, U: Function, E: Operator, V: FiniteElementSpace) -> Function:
        """E(U − s) plus the average of s, for the s in the set that has the least jumps."""
        S, free = self._nonconforming, self.S.problem.unconstrained()
        offset = least_jumps(S, self.boundary_values, self._values)
        values = self._values + S.coefficients @ offset
        # An HCT function can be added to those of V only on the mesh of V, which may be finer.
        problem = S.problem if S.order == 1 else V.problem
        kind = Lagrange if S.order == 1 else HCT
        W = kind(problem.unconstrained(), S.averaging_space.degree)
        source = Piecewise(free, S.element, sparse.csr_array(values[:, None]))
        averaged = W.interpolation_matrix(on_problem(source, W.problem), "mean").toarray().ravel()
        conforming = FiniteElementSpace(problem, W.element, W.coefficients, W.name)
        rest = Function(V, E @ (U.coefficients[: S.dim] - offset))
        return Function(conforming, averaged) + rest
