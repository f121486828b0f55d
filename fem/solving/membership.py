"""Checks that given data has finite energy, and that a given u lies in H¹ or H² and has the right
boundary values."""

import warnings

import numpy as np

from absqopt import AccuracyWarning, InputError

from ..expressions.fields import Field, SideBySide
from ..meshes.geometry import format_point
from ..meshes.mesh import Mesh
from ..problems.problem import Problem
from ..reference.quadrature import on_faces, simplex_rule
from .boundary_maximum import largest_on_boundary
from .boundary_values import BoundaryValues
from .function import Function
from .integrands import Square, change_of_squares
from .jumps import largest_jump
from .quadrature.adaptive import integrate
from .quadrature.estimates import Integrand
from .quadrature.regions import Regions, blur_of, coordinate_noise, extent
from .quadrature.sampling import Sample
from .quadrature.tolerances import TINY
from .quadrature.verdict import DivergenceError
from .sides import Side, sides
from .tolerances import (
    CHECK_DOUBTFUL,
    FINITE_ENERGY_TOLERANCE,
    NEGLIGIBLE,
    REFUSED,
    SIZE_SLACK,
    SUM_NOISE,
)

WAVES, WAVE_NUMBER = 3, 5
NAMES = ("the exact solution u", "∇u", "D²u")
SPACE_NAMES = {1: "H¹", 2: "H²"}
JUMPS = ("it jumps", "it has a kink (its gradient jumps)")
CONDITIONS = ("u", "∂_n u")
ADVICE = "; to solve with its boundary values, give --boundary-values exact or boundary_values=u"


def require_square_integrable(field: Field, mesh: Mesh, what: str) -> None:
    cells = Regions.tiling(mesh)
    if field.is_opaque or np.isinf(field.wildness(cells.corners, cells.cores(blur_of(mesh)))).any():
        integrate(
            Square(field, f"the square of {what}"), cells, FINITE_ENERGY_TOLERANCE, CHECK_DOUBTFUL
        )


def require_conforming(u: Function) -> None:
    """Compare the traces from the two sides of each interior face."""
    mesh, order = u.space.mesh, u.space.order
    points = on_faces(simplex_rule(mesh.dim - 1, 2 * u.space.element.degree)[0])
    inside = simplex_rule(mesh.dim, 2 * u.space.element.degree)[0]
    for k in range(order):
        traces = u.on_cells(points.reshape(-1, mesh.dim + 1), k).reshape(mesh.cell_faces.size, -1)
        first, second = mesh.face_sides.T
        jumps = np.abs(traces[first] - traces[second]).max(axis=1) * (second >= 0)
        # Derivatives on tiny cells carry the rounding of the values.
        slopes = np.abs(mesh.barycentric_gradients).max(axis=(1, 2))
        noise = SUM_NOISE * np.abs(u.cell_coefficients).max(axis=1) * slopes**k
        jumps -= noise[mesh.face_sides // (mesh.dim + 1)].max(axis=1)
        if jumps.max() > 10 * NEGLIGIBLE * np.abs(u.on_cells(inside, k)).max():
            place = format_point(mesh.points[mesh.faces[jumps.argmax()]].mean(axis=0))
            raise InputError(
                f"the exact solution is not in {SPACE_NAMES[order]}: {JUMPS[k]} on the face at "
                f"{place}; for a discrete solution U, take U.smoothed()"
            )


def require_boundary_values(
    derivatives: list[Field], norms: np.ndarray, problem: Problem, g: BoundaryValues | None
) -> None:
    """`derivatives` are u and for plates ∇u, and `norms` their sizes in units of the extent."""
    mesh = problem.mesh
    for k, is_fixed in enumerate(problem.is_fixed):
        if not is_fixed.any():
            continue
        fields = [derivatives[k]] if g is None else [derivatives[k], g.derivative(k)]
        value, place = largest_on_boundary(fields, norms[k] / extent(mesh) ** k, mesh, is_fixed)
        wanted, difference = (
            ("0", "u") if g is None else (CONDITIONS[k].replace("u", "g"), "(u − g)")
        )
        message = (
            f"the exact solution violates the boundary condition {CONDITIONS[k]} = {wanted}: "
            f"|{'∇' * k}{difference}| is {value:.3g} at {format_point(place)}"
        )
        advice = ADVICE if g is None else ""
        require_negligible(value * extent(mesh) ** k, norms[k], mesh, message, advice)


def require_negligible(
    defect: float, size: float, mesh: Mesh, message: str, advice: str = ""
) -> None:
    """A defect that a mesh file with few digits may cause is only warned of."""
    relative, slack = defect / max(size, TINY), 10 * coordinate_noise(mesh) + NEGLIGIBLE
    if relative > max(REFUSED, slack):
        raise InputError(message + advice)
    if relative > slack:
        warnings.warn(f"{message}, {relative:.0e} of its size", AccuracyWarning, stacklevel=3)


def require_divergence_free(divergence: float, gradient: float, mesh: Mesh) -> None:
    """From the sizes of div u and ∇u."""
    message = f"the exact velocity is not divergence-free: div u has the size {divergence:.3g}"
    require_negligible(divergence, gradient, mesh, message)


def checked_norms(derivatives: list[Field], problem: Problem) -> np.ndarray:
    """The sizes of u, ∇u and for plates D²u, once u lies in V but for its boundary values."""
    mesh, order = problem.mesh, problem.order
    try:
        require_square_integrable(derivatives[order], mesh, NAMES[order])
    except DivergenceError as error:
        raise InputError(f"the exact solution seems to have infinite energy: {error}") from None
    identity = _GreensIdentity(derivatives, problem)
    norms, defects, errors = identity.integrals(mesh)
    slack = 10 * coordinate_noise(mesh) + NEGLIGIBLE
    for k in range(order):
        jump, place = largest_jump(derivatives[k], derivatives[k + 1], mesh)
        if jump * extent(mesh) ** k > max(REFUSED, slack) * norms[k]:
            raise InputError(
                f"the exact solution is not in {SPACE_NAMES[order]}: {JUMPS[k]} at "
                f"{format_point(place)}, by {jump:.3g}"
            )
        own = identity.orders[identity.orders > 0] == k + 1
        if defects[own].max() > 10 * errors[own].max() + 30 * slack * (norms[k] + norms[k + 1]):
            raise InputError(
                f"the exact solution is not in {SPACE_NAMES[order]}: Green's identity fails, so "
                f"{JUMPS[k]} inside the domain, or a derivative that was given is wrong"
            )
    require_divergence_free(norms[-1] / extent(mesh), norms[order] / extent(mesh), mesh)
    return norms


class _GreensIdentity(Integrand):
    """The squares of each D^k u and of the constraint, and ∇(ψ D^k u) for a few random waves ψ.

    The integral of the latter is that of ψ D^k u n over the boundary if D^k u is in H¹. A jump
    leaves its integral against ψ, which no symmetry hides from such waves. All is divided by the
    volume, and lengths are in units of the domain's extent.
    """

    what, degree = NAMES[0], 1

    def __init__(self, derivatives: list[Field], problem: Problem) -> None:
        mesh, orders = problem.mesh, np.arange(len(derivatives))
        self.length, self.origin = extent(mesh), mesh.points.min(axis=0)
        self.field: SideBySide = SideBySide(derivatives, list(self.length**orders))
        self.orders = np.repeat(orders, problem.components * mesh.dim**orders)  # of its columns
        self.constraint, self.square_count = problem.constraint, len(derivatives) + 1
        self.waves = np.random.default_rng(0).uniform(
            -WAVE_NUMBER, WAVE_NUMBER, (mesh.dim + 1, WAVES)
        )
        self.volume = mesh.volumes.sum()

    def phases(self, points: np.ndarray) -> np.ndarray:
        return (points - self.origin) / self.length @ self.waves[1:] + self.waves[0]

    def evaluate(self, data: Sample, hidden: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        parts = np.split(data.values, np.flatnonzero(np.diff(self.orders)) + 1, axis=1)
        lower, higher = data.values[:, : -parts[-1].shape[1]], data.values[:, parts[0].shape[1] :]
        parts.append(parts[0][:, :0] if self.constraint is None else self.constraint @ parts[-1])
        squares = data.means(np.stack([(part**2).sum(axis=1) for part in parts], axis=1))
        phases, weights = self.phases(data.points), data.rules.weights[:, None, :, None]
        psi, slopes = weights * np.sin(phases), weights * np.cos(phases)
        product_rule = ((lower @ slopes)[..., None, :] * self.waves[1:]).reshape(2, len(lower), -1)
        identities = product_rule + (higher @ psi).reshape(product_rule.shape)
        means = np.concatenate([squares, identities], axis=2)
        changes = np.outer((1 + WAVE_NUMBER) * hidden, np.ones(means.shape[2]))
        changes[:, : self.square_count] = change_of_squares(squares[0], hidden, data)
        return means / self.volume, changes / self.volume

    def scales(self, moduli: np.ndarray) -> np.ndarray:
        squares, identities = np.split(moduli, [self.square_count])
        size = max(identities.max(), np.sqrt(squares).max())
        sizes = np.r_[squares[:-1] + squares[0], squares.sum()]
        return np.r_[SIZE_SLACK * sizes, np.full(len(identities), size)]

    def integrals(self, mesh: Mesh) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The root mean squares; the defects [derivative, wave], and their quadrature errors."""
        inside = integrate(self, Regions.tiling(mesh), NEGLIGIBLE, CHECK_DOUBTFUL)
        squares, defects = np.split(inside.values.sum(axis=0), [self.square_count])
        norms, errors = np.sqrt(np.abs(squares)), inside.errors.sum(axis=0)[self.square_count :]
        for side in sides(mesh, mesh.is_boundary_face):
            term = _GreensBoundaryTerm(self, side, norms)
            on_side = integrate(term, side.regions, NEGLIGIBLE, CHECK_DOUBTFUL)
            defects -= on_side.values.sum(axis=0)
            errors += on_side.errors.sum(axis=0)
        return norms, np.abs(defects).reshape(-1, WAVES), errors.reshape(-1, WAVES)


class _GreensBoundaryTerm(Integrand):
    """ψ D^k u n on one side, for the waves and in the layout of the identity."""

    what, degree = NAMES[0], 1

    def __init__(self, identity: _GreensIdentity, side: Side, norms: np.ndarray) -> None:
        self.identity, self.normals, self.size = identity, side.outward(1)[:, 0], norms.max()
        self.field = SideBySide(identity.field.parts[:-1], identity.field.factors[:-1])

    def evaluate(self, data: Sample, hidden: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        psi = data.rules.weights[:, None, :, None] * np.sin(self.identity.phases(data.points))
        means = (data.values @ psi)[..., None, :] * self.normals[data.regions.cells, None, :, None]
        factor = self.identity.length / self.identity.volume
        return factor * means.reshape(2, len(hidden), -1), factor * hidden[:, None]

    def scales(self, moduli: np.ndarray) -> np.ndarray:
        return np.maximum(moduli.max(), self.size)
