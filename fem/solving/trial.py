"""The function s_g that carries the boundary values, and how it enters the equations."""

import numpy as np

from absqopt import InputError, Operator

from ..spaces.face_terms import SYMMETRY_FACTORS, FaceTerms
from ..spaces.nonconforming import NonconformingSpace
from ..spaces.space import FiniteElementSpace
from ..spaces.traces import scale_blocks
from .boundary_values import BoundaryValues, as_boundary_values
from .exact import evaluation_noise
from .function import Function, piecewise, products, require_space
from .integrands import SquaredErrors
from .lifting import least_jumps, lifting, made_conforming
from .quadrature.adaptive import integrate
from .quadrature.tolerances import BOUNDARY_INSET
from .sides import sides
from .sums import LiftedSpace


class Lifting:
    """s_g, and the `space` that it spans with S. A penalty has [s] − g in place of [s].

    With `nearly_conforming`, s_g is the one with the least jumps. The choice matters only to a
    method that is not overconsistent. A vector field is lifted component by component.
    """

    def __init__(self, S: FiniteElementSpace, given: object, nearly_conforming: bool) -> None:
        if not isinstance(scalar := S.component, NonconformingSpace):
            raise InputError(f"boundary values need a fem.PolynomialSpace, not {S.name}")
        self.S, self._scalar, self.g = S, scalar, as_boundary_values(given, S.problem)
        self._data = [self.g.component(i) for i in range(S.problem.components)]
        self._values = [lifting(scalar, g) for g in self._data]
        if nearly_conforming:
            self._values = self._with_least_jumps()[1]
        self.values = np.hstack([part.reshape(len(S.mesh.cells), -1) for part in self._values])
        self.space = S
        if scalar.basis.boundary_dofs or scalar.basis.unconstrained is None or nearly_conforming:
            self.space = LiftedSpace(S, self.values.ravel())

    def _with_least_jumps(self) -> tuple[np.ndarray, list[np.ndarray]]:
        """What the s with the least jumps adds to s_g in S, and the nodal values of s."""
        pairs = list(zip(self._data, self._values, strict=True))
        offsets = [least_jumps(self._scalar, g, values) for g, values in pairs]
        added = (self._scalar.coefficients @ offset for offset in offsets)
        return np.concatenate(offsets), list(map(np.add, self._values, added))

    def products(self, V: FiniteElementSpace) -> np.ndarray:
        """Σ_K a_K(s_g, v) for the basis of a space."""
        return products(V, piecewise(self.S, self.values))

    def face_terms(self, form: str | None) -> np.ndarray:
        """The rest of b(s_g, σ) for an interior penalty form, or of ã(s_g, σ) for None."""
        if not self.S.norm_penalty:
            return np.zeros(self.S.dim)
        terms, totals = self._scalar.face_terms, []
        weights, measures = self.S.norm_penalty * terms.faces.penalty_weights, terms.faces.measures
        for g, values in zip(self._data, self._values, strict=True):
            of_s = FaceTerms(piecewise(self._scalar, values))
            of_g = g.jumps(terms.faces, terms.degree, self.S.order - 1)
            misfit = of_s.jumps.toarray().ravel() - of_g
            total = terms.jumps.T @ scale_blocks(weights, misfit)
            if form is not None:
                total -= terms.jumps.T @ scale_blocks(measures, of_s.fluxes.toarray().ravel())
                total += SYMMETRY_FACTORS[form] * (terms.fluxes.T @ scale_blocks(measures, misfit))
            totals.append(total)
        return np.concatenate(totals)

    def squared_jumps(self, functions: list[Function]) -> np.ndarray:
        """η J(f, f) for functions of `space`."""
        noise = max(map(lifted_noise, functions))
        parts = zip(self._data, *(f.components for f in functions), strict=True)
        return self.S.norm_penalty * np.sum([_jumps(f, g, noise) for g, *f in parts], axis=0)

    def smoothed(self, U: Function, E: Operator) -> Function:
        """E(U − s) plus a conforming function near s, for the s in s_g + S with the least jumps."""
        offset, values = self._with_least_jumps()
        rest = Function(require_space(E.codomain), E @ (U.coefficients[: self.S.dim] - offset))
        return made_conforming(self.S, values, rest.space) + rest


def lifted_noise(f: Function) -> float:
    """`evaluation_noise`, and what it costs to take the boundary values from just inside."""
    uncancelled = float(np.linalg.norm(f.space.uncancelled_norms * f.coefficients))
    return evaluation_noise(f) + BOUNDARY_INSET * uncancelled


def _jumps(functions: list[Function], g: BoundaryValues, noise: float) -> np.ndarray:
    """J(f, f) for scalar functions of one space, whose derivatives have this rounding `noise`."""
    mesh, terms, order = g.mesh, FaceTerms(functions[0].space), g.problem.order - 1
    weights = np.zeros(len(mesh.faces))
    weights[terms.faces.mask] = terms.faces.penalty_weights
    inside = np.sqrt(weights * ~mesh.is_boundary_face)[terms.faces.mask]
    jumps = [scale_blocks(inside, terms.jumps @ f.coefficients) for f in functions]
    totals = np.square(jumps).sum(axis=1)
    # g need not be a polynomial, so on the boundary its distance is integrated.
    for side in sides(mesh, terms.faces.mask):
        mixing = side.outward(order, np.sqrt(weights / mesh.face_measures))
        integrand = SquaredErrors(g.derivative(order), functions, noise, order, mixing)
        totals += integrate(integrand, side.regions).values.sum(axis=0)
    return totals
