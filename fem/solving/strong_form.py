"""The density and the flux of an exact solution, which are what the classical method can take."""

import numpy as np

from absqopt import InputError

from ..expressions.fields import Field, SideBySide
from ..meshes.mesh import Mesh
from ..reference.quadrature import simplex_rule
from ..spaces.space import FiniteElementSpace
from .data import derivatives_of
from .exact import Exact
from .functionals import Functional, integrate_against_basis, integrate_on_side
from .membership import NAMES
from .pressure import Pressure
from .quadrature.regions import coordinate_noise
from .sides import sides
from .tolerances import SUM_NOISE


def strong_load(u: Exact, p: Pressure | None, S: FiniteElementSpace) -> np.ndarray:
    """The load ∫ T : D^k v of expressions, as the density (−1)^k div^k T and the flux T n.

    It is refused unless these are the whole load on a conforming space.
    """
    u.checked_sizes(S)
    problem, mesh, V = S.problem, S.mesh, getattr(S, "smoothing_space", S)
    name = f"the density {problem.equation.split(', ')[-1].removesuffix(' = f')}"
    count, weak = problem.components * mesh.dim**S.order, u.functional(V)
    # On cell K, T is `stress[K]` times the columns of D^k u and p.
    stress = problem.flux(np.tile(np.eye(count), (len(mesh.cells), 1, 1)), slice(None))
    of_u = derivatives_of(u.given, problem, [NAMES[0]] * (2 * S.order + 1))
    terms = [(of_u[S.order], of_u[2 * S.order])]
    if p is not None and p.expression is not None:
        weak += p.functional(V)
        stress = np.concatenate([stress, p.stress(S)], axis=2)
        terms.append((p.field, p.expression.derivative(1)))
    fields, derivatives = map(SideBySide, zip(*terms, strict=True))
    rows = stress.reshape(len(stress), problem.components, mesh.dim**S.order, -1)
    divergence = (-1) ** S.order * rows.mT.reshape(*rows.shape[:2], -1)

    def density(space: FiniteElementSpace) -> Functional:
        return integrate_against_basis(space, derivatives, 0, name, mixing=divergence)

    # The terms of a harmonic u cancel, and quadrature cannot integrate the noise they leave.
    if _cancels(derivatives, divergence, mesh) and _agree(weak, _flux(fields, stress, V)):
        return _flux(fields, stress, S).vector
    if not _agree(weak, density(V) + _flux(fields, stress, V)):
        raise InputError(
            f"the classical method takes densities only, and {name} is not the whole load: a "
            "kink, a singularity, a jump of the flux or the pressure, or a moment on an edge adds "
            "a line or point load; a method with a smoother takes it"
        )
    return (density(S) + _flux(fields, stress, S)).vector


def _cancels(field: Field, mixing: np.ndarray, mesh: Mesh) -> bool:
    """Whether the mixed field is rounding noise beside its terms at some points of every cell."""
    points = simplex_rule(mesh.dim, 3)[0] @ mesh.points[mesh.cells]
    with np.errstate(all="ignore"):
        values = field(points.reshape(-1, mesh.dim)).reshape(*points.shape[:2], -1)
        sums = np.abs(values @ mixing.mT).max(axis=(1, 2))
        sizes = np.abs(values).max(axis=1, keepdims=True) @ np.abs(mixing.mT)
        return bool((sums <= SUM_NOISE * sizes.max(axis=(1, 2))).all())


def _flux(fields: Field, stress: np.ndarray, space: FiniteElementSpace) -> Functional:
    problem, zeros = space.problem, np.zeros((len(space.mesh.cells), space.element.size))
    total = Functional(space, zeros, zeros)
    for side in sides(space.mesh, ~problem.is_fixed[0]):
        if (mixing := problem.conormals(side.outward(1)) @ stress).any():
            total += integrate_on_side(space, fields, "the flux", side, mixing)
    return total


def _agree(weak: Functional, strong: Functional) -> bool:
    noise, weights = SUM_NOISE + coordinate_noise(weak.space.mesh), 1 / weak.space.basis_norms
    allowed = 10 * (weak.uncertainty(noise) + strong.uncertainty(noise))
    return bool(np.abs(weak.vector - strong.vector) @ weights <= allowed @ weights)
