"""How the boundary values g of a scalar enter a penalty: [s] − g takes the place of [s]."""

import numpy as np
from scipy import sparse

from ..spaces.face_terms import SYMMETRY_FACTORS, FaceTerms
from ..spaces.nonconforming import NonconformingSpace
from ..spaces.space import Piecewise
from ..spaces.traces import scale_blocks
from .boundary_values import BoundaryValues
from .function import Function
from .integrands import SquaredErrors
from .quadrature.adaptive import integrate
from .sides import sides


def face_terms(
    S: NonconformingSpace, g: BoundaryValues, values: np.ndarray, penalty: float, form: str | None
) -> np.ndarray:
    """Those of b(s, σ), or for no form of ã(s, σ), for the s with these nodal values."""
    terms = S.face_terms
    of_s = FaceTerms(Piecewise(S.problem, S.element, sparse.csr_array(values[:, None])))
    misfit = of_s.jumps.toarray().ravel() - g.jumps(terms.faces, terms.degree, S.order - 1)
    total = terms.jumps.T @ scale_blocks(penalty * terms.faces.penalty_weights, misfit)
    if form is not None:
        measures = terms.faces.measures
        total -= terms.jumps.T @ scale_blocks(measures, of_s.fluxes.toarray().ravel())
        total += SYMMETRY_FACTORS[form] * (terms.fluxes.T @ scale_blocks(measures, misfit))
    return total


def squared_jumps(functions: list[Function], g: BoundaryValues, noise: float) -> np.ndarray:
    """J(f, f) for functions of one space, whose derivatives have this rounding `noise`."""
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
