"""The density and the flux of an exact solution, which are what the classical method can take."""

import numpy as np

from absqopt import InputError

from ..expressions.fields import Field
from ..reference.quadrature import simplex_rule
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
    weak = u.functional(V)
    # The terms of a harmonic u cancel, and quadrature cannot integrate the noise that they leave.
    if _has_no_density(u, S) and _agree(weak, _flux(u, V)):
        return _flux(u, S).vector
    if not _agree(weak, _density(u, V) + _flux(u, V)):
        raise InputError(
            f"the classical method takes densities only, and {_name(S)} is not the whole load: "
            "a kink, a singularity, a jump of the flux or a moment on an edge adds a line or point "
            "load; a method with a smoother takes it"
        )
    return (_density(u, S) + _flux(u, S)).vector


def _agree(weak: Functional, strong: Functional) -> bool:
    noise, weights = SUM_NOISE + coordinate_noise(weak.space.mesh), 1 / weak.space.basis_norms
    allowed = 10 * (weak.uncertainty(noise) + strong.uncertainty(noise))
    return bool(np.abs(weak.vector - strong.vector) @ weights <= allowed @ weights)


def _has_no_density(u: Symbolic, space: FiniteElementSpace) -> bool:
    """Whether it is rounding noise beside D²u at some points of every cell."""
    mesh, (field, mixing) = space.mesh, _density_field(u, space)
    points = (simplex_rule(mesh.dim, 3)[0] @ mesh.points[mesh.cells]).reshape(-1, mesh.dim)
    with np.errstate(all="ignore"):
        values, hessians = (
            f(points).reshape(len(mesh.cells), len(points) // len(mesh.cells), -1)
            for f in (field, u.derivative(2))
        )
        densities = np.abs(values @ (mixing / np.abs(mixing).max(axis=2, keepdims=True)).mT)
        sizes = np.abs(hessians).max(axis=(1, 2)) / mesh.diameters ** (2 * space.order - 2)
        return bool((densities.max(axis=(1, 2)) <= SUM_NOISE * sizes).all())


def _density_field(u: Symbolic, space: FiniteElementSpace) -> tuple[Field, np.ndarray]:
    """A field, and for each cell the row that makes the density of it."""
    material = space.problem.material
    if space.order == 2:
        return u.expression.density(2), np.ones((len(material), 1, 1))
    if material.shape[-1] == 1:
        return u.expression.density(1), material
    return u.derivative(2), -material.reshape(len(material), 1, -1)


def _density(u: Symbolic, space: FiniteElementSpace) -> Functional:
    field, mixing = _density_field(u, space)
    return integrate_against_basis(space, field, 0, _name(space), mixing=mixing)


def _flux(u: Symbolic, space: FiniteElementSpace) -> Functional:
    problem, zeros = space.problem, np.zeros((len(space.mesh.cells), space.element.size))
    total = Functional(space, zeros, zeros)
    for side in sides(space.mesh, ~problem.is_fixed[0]) if space.order == 1 else ():
        conormals = problem.flux(side.outward(1), slice(None))
        total += integrate_on_side(space, u.derivative(1), "the flux", side, conormals)
    return total


def _name(space: FiniteElementSpace) -> str:
    if space.order == 2:
        return "the density Δ²u"
    return (
        "the density −Δu" if np.array_equiv(space.problem.material, 1) else "the density −div(κ∇u)"
    )
