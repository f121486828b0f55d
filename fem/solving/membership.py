"""Checks that given data has finite energy, and that a given u lies in H¹ or H² and has the right
boundary values."""

import itertools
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


def checked_norms(derivatives: list[Field], mesh: Mesh) -> np.ndarray:
    """The sizes of u, ∇u and for plates D²u, once u is shown to lie in H¹ or H²."""
    order = len(derivatives) - 1
    try:
        require_square_integrable(derivatives[order], mesh, NAMES[order])
    except DivergenceError as error:
        raise InputError(f"the exact solution seems to have infinite energy: {error}") from None
    norms, defects, errors = _green_defects(derivatives, mesh)
    slack = 10 * coordinate_noise(mesh) + NEGLIGIBLE
    for k in range(order):
        jump, place = largest_jump(derivatives[k], derivatives[k + 1], mesh)
        if jump * extent(mesh) ** k > max(REFUSED, slack) * norms[k]:
            raise InputError(
                f"the exact solution is not in {SPACE_NAMES[order]}: {JUMPS[k]} at "
                f"{format_point(place)}, by {jump:.3g}"
            )
        if defects[k] > 10 * errors[k] + 30 * slack * (norms[k] + norms[k + 1]):
            raise InputError(
                f"the exact solution is not in {SPACE_NAMES[order]}: Green's identity fails, so "
                f"{JUMPS[k]} inside the domain, or a derivative that was given is wrong"
            )
    return norms


class _GreensIdentity(Integrand):
    """The square of each D^k u, and ∇(ψ D^k u) for a few random waves ψ, over the volume.

    The integral of the latter is that of ψ D^k u n over the boundary if D^k u is in H¹. A jump
    leaves its integral against ψ, which no symmetry hides from such waves. Lengths are in units of
    the domain's extent.
    """

    what, degree = NAMES[0], 1

    def __init__(self, derivatives: list[Field], mesh: Mesh) -> None:
        self.orders = np.arange(len(derivatives))
        self.length, self.origin = extent(mesh), mesh.points.min(axis=0)
        self.field: SideBySide = SideBySide(derivatives, list(self.length**self.orders))
        self.waves = np.random.default_rng(0).uniform(
            -WAVE_NUMBER, WAVE_NUMBER, (mesh.dim + 1, WAVES)
        )
        self.volume = mesh.volumes.sum()

    def phases(self, points: np.ndarray) -> np.ndarray:
        return (points - self.origin) / self.length @ self.waves[1:] + self.waves[0]

    def evaluate(self, data: Sample, hidden: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        widths = data.regions.dim**self.orders
        parts = np.split(
            data.values, widths[:-1].cumsum() * data.values.shape[1] // widths.sum(), 1
        )
        vectors, phases = self.waves[1:], self.phases(data.points)
        weights = data.rules.weights[:, None, :, None]
        psi, slopes = weights * np.sin(phases), weights * np.cos(phases)
        squares = data.means(np.stack([(part**2).sum(axis=1) for part in parts], axis=1))
        found = []
        for lower, higher in itertools.pairwise(parts):
            product_rule = ((lower @ slopes)[..., None, :] * vectors).reshape(2, len(lower), -1)
            found.append(product_rule + (higher @ psi).reshape(product_rule.shape))
        means = np.concatenate([squares, *found], axis=2)
        changes = np.outer((1 + WAVE_NUMBER) * hidden, np.ones(means.shape[2]))
        changes[:, self.orders] = change_of_squares(squares[0], hidden, data)
        return means / self.volume, changes / self.volume

    def scales(self, moduli: np.ndarray) -> np.ndarray:
        squares, identities = np.split(moduli, [len(self.orders)])
        size = max(identities.max(), np.sqrt(squares).max())
        return np.r_[SIZE_SLACK * (squares + squares[0]), np.full(len(identities), size)]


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


def _green_defects(
    derivatives: list[Field], mesh: Mesh
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The root mean square of each D^k u; the mean of ∇(ψ D^k u), and its quadrature error."""
    integrand = _GreensIdentity(derivatives, mesh)
    integrals = integrate(integrand, Regions.tiling(mesh), NEGLIGIBLE, CHECK_DOUBTFUL)
    squares, defects = np.split(integrals.values.sum(axis=0), [len(derivatives)])
    norms, errors = np.sqrt(np.abs(squares)), integrals.errors.sum(axis=0)[len(derivatives) :]
    everywhere = mesh.is_boundary_face
    sizes = norms / integrand.length**integrand.orders
    if any(
        largest_on_boundary([field], size, mesh, everywhere)[0] > NEGLIGIBLE * size
        for field, size in zip(derivatives[:-1], sizes, strict=False)
    ):
        for side in sides(mesh, everywhere):
            term = _GreensBoundaryTerm(integrand, side, norms)
            on_side = integrate(term, side.regions, NEGLIGIBLE, CHECK_DOUBTFUL)
            defects, errors = (
                defects - on_side.values.sum(axis=0),
                errors + on_side.errors.sum(axis=0),
            )
    widths = mesh.dim ** integrand.orders[1:]
    ends = widths[:-1].cumsum() * len(defects) // widths.sum()
    largest = [[max(part) for part in np.split(np.abs(array), ends)] for array in (defects, errors)]
    return norms, np.array(largest[0]), np.array(largest[1])
