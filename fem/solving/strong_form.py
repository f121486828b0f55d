"""The density and the flux of an exact solution, which are what the classical method can take."""

import numpy as np

from absqopt import InputError

from ..spaces.nonconforming import NonconformingSpace
from ..spaces.space import FiniteElementSpace
from .exact import Symbolic
from .functionals import Functional, integrate_against_basis, integrate_on_side
from .quadrature.regions import coordinate_noise
from .sides import sides
from .tolerances import SUM_NOISE


def classical_load(u: Symbolic, S: NonconformingSpace) -> np.ndarray:
    """They are applied to the basis of S, once they are shown to give a(u, ·) on V_h."""
    V = S.smoothing_space
    u.require_finite_energy(S)
    weak, strong = u.functional(V), _strong_form(u, V)
    noise, weights = SUM_NOISE + coordinate_noise(S.mesh), 1 / V.basis_norms
    allowed = 10 * (weak.uncertainty(noise) + strong.uncertainty(noise))
    if np.abs(weak.vector - strong.vector) @ weights > allowed @ weights:
        raise InputError(
            f"the classical method takes densities only, and {_name(S)} is not the whole load: "
            "a kink, a singularity, a jump of the flux or a moment on an edge adds a line or point "
            "load; a method with a smoother takes it"
        )
    return _strong_form(u, S).vector


def _strong_form(u: Symbolic, space: FiniteElementSpace) -> Functional:
    problem, material = space.problem, space.problem.material
    if space.order == 2:
        return integrate_against_basis(space, u.expression.density(2), 0, _name(space))
    if material.shape[-1] == 1:
        field, mixing = u.expression.density(1), material
    else:
        field, mixing = u.derivative(2), -material.reshape(len(material), 1, -1)
    total = integrate_against_basis(space, field, 0, _name(space), mixing=mixing)
    for side in sides(space.mesh, ~problem.is_fixed[0]):
        conormals = problem.flux(side.outward(1), slice(None))
        total += integrate_on_side(space, u.derivative(1), "the flux", side, conormals)
    return total


def _name(space: FiniteElementSpace) -> str:
    if space.order == 2:
        return "the density Δ²u"
    return (
        "the density −Δu" if np.array_equiv(space.problem.material, 1) else "the density −div(κ∇u)"
    )
