"""Checks that given data has finite energy, and that a given u lies in H¹₀ or H²₀."""

import itertools
import warnings

import numpy as np

from absqopt import AccuracyWarning, InputError

from ..expressions.fields import Field, SideBySide
from ..meshes.geometry import format_point, resolution
from ..meshes.mesh import Mesh
from ..reference.quadrature import on_faces, simplex_rule
from .function import Function
from .integrands import Square, change_of_squares
from .jumps import largest_jump
from .quadrature.adaptive import integrate
from .quadrature.estimates import Integrand
from .quadrature.regions import Regions, blur_of, coordinate_noise, extent
from .quadrature.sampling import Sample
from .quadrature.tolerances import TINY
from .quadrature.verdict import DivergenceError
from .tolerances import (
    BOUNDARY_INSET,
    CHECK_DOUBTFUL,
    FINITE_ENERGY_TOLERANCE,
    NEGLIGIBLE,
    REFUSED,
    SIZE_SLACK,
)

WAVES, WAVE_NUMBER = 3, 5
NAMES = ("the exact solution u", "∇u", "D²u")
SPACE_NAMES = {1: "H¹₀", 2: "H²₀"}
JUMPS = ("it jumps", "it has a kink (its gradient jumps)")
CONDITIONS = ("u = 0", "∂_n u = 0")


def require_square_integrable(field: Field, mesh: Mesh, what: str) -> None:
    cells = Regions.tiling(mesh)
    if field.is_opaque or np.isinf(field.wildness(cells.corners, cells.cores(blur_of(mesh)))).any():
        integrate(
            Square(field, f"the square of {what}"), cells, FINITE_ENERGY_TOLERANCE, CHECK_DOUBTFUL
        )


def require_conforming(u: Function) -> None:
    """Compare the traces from the two sides of each face, with 0 outside the domain."""
    mesh, order = u.space.mesh, u.space.order
    points = on_faces(simplex_rule(mesh.dim - 1, 2 * u.space.element.degree)[0])
    inside = simplex_rule(mesh.dim, 2 * u.space.element.degree)[0]
    for k in range(order):
        traces = u.on_cells(points.reshape(-1, mesh.dim + 1), k).reshape(mesh.cell_faces.size, -1)
        first, second = mesh.face_sides.T
        jumps = np.abs(traces[first] - traces[second] * (second >= 0)[:, None]).max(axis=1)
        if jumps.max() > 10 * NEGLIGIBLE * np.abs(u.on_cells(inside, k)).max():
            place = format_point(mesh.points[mesh.faces[jumps.argmax()]].mean(axis=0))
            raise InputError(
                f"the exact solution is not in {SPACE_NAMES[order]}: {JUMPS[k]} on the face at "
                f"{place}; for a discrete solution U, take U.smoothed()"
            )


def require_in_energy_space(derivatives: list[Field], mesh: Mesh) -> None:
    """`derivatives` are u, ∇u and for plates D²u."""
    order = len(derivatives) - 1
    try:
        require_square_integrable(derivatives[order], mesh, NAMES[order])
    except DivergenceError as error:
        raise InputError(f"the exact solution seems to have infinite energy: {error}") from None
    norms, defects, errors = _green_defects(derivatives, mesh)
    slack = 10 * coordinate_noise(mesh) + NEGLIGIBLE
    for k in range(order):
        value, place = _largest_on_boundary(derivatives[k], mesh)
        relative = value * extent(mesh) ** k / max(norms[k], TINY)
        message = (
            f"the exact solution violates the boundary condition {CONDITIONS[k]}: "
            f"{('|u|', '|∇u|')[k]} is {value:.3g} at {format_point(place)}"
        )
        if relative > max(REFUSED, slack):
            raise InputError(message)
        if relative > slack:
            warnings.warn(f"{message}, {relative:.0e} of its size", AccuracyWarning, stacklevel=2)
        slack += relative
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


class _GreensIdentity(Integrand):
    """The square of each D^k u, and ∇(ψ D^k u) for a few random waves ψ, over the volume.

    The integral of the latter vanishes if D^k u is in H¹₀. A jump leaves its integral against ψ,
    which no symmetry hides from such waves. Lengths are in units of the domain's extent.
    """

    what, degree = NAMES[0], 1

    def __init__(self, derivatives: list[Field], mesh: Mesh) -> None:
        self.orders = np.arange(len(derivatives))
        self.length, self.origin = extent(mesh), mesh.points.min(axis=0)
        self.field = SideBySide(derivatives, list(self.length**self.orders))
        self.waves = np.random.default_rng(0).uniform(
            -WAVE_NUMBER, WAVE_NUMBER, (mesh.dim + 1, WAVES)
        )
        self.volume = mesh.volumes.sum()

    def evaluate(self, data: Sample, hidden: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        parts = np.split(data.values, np.cumsum(data.regions.dim ** self.orders[:-1]), axis=1)
        offsets, vectors = self.waves[0], self.waves[1:]
        phases = (data.points - self.origin) / self.length @ vectors + offsets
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


def _green_defects(
    derivatives: list[Field], mesh: Mesh
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The root mean square of each D^k u; the mean of ∇(ψ D^k u), and its quadrature error."""
    integrand = _GreensIdentity(derivatives, mesh)
    integrals = integrate(integrand, Regions.tiling(mesh), NEGLIGIBLE, CHECK_DOUBTFUL)
    ends = np.cumsum([len(derivatives), *(WAVES * mesh.dim ** integrand.orders[1:-1])])
    squares, *defects = np.split(np.abs(integrals.values.sum(axis=0)), ends)
    errors = np.split(integrals.errors.sum(axis=0), ends)[1:]
    return np.sqrt(squares), np.array([*map(max, defects)]), np.array([*map(max, errors)])


def _largest_on_boundary(field: Field, mesh: Mesh) -> tuple[float, np.ndarray]:
    """The largest limit of |field| at the boundary, from inside, as branch cuts may lie on it."""
    cells, opposite = np.divmod(mesh.face_sides[mesh.is_boundary_face, 0], mesh.dim + 1)
    corners = mesh.points[mesh.sorted_cells[cells]]
    points = on_faces(simplex_rule(mesh.dim - 1, 20 if mesh.dim == 2 else 8)[0])[opposite] @ corners
    inward = corners[np.arange(len(cells)), opposite][:, None] - points
    slopes = np.linalg.norm(mesh.barycentric_gradients[cells, opposite], axis=1)
    insets = (BOUNDARY_INSET + resolution(corners).max(axis=1) * slopes)[:, None, None]
    near, far = (
        np.abs(field((points + np.minimum(k * insets, 0.5) * inward).reshape(-1, mesh.dim))).max(1)
        for k in (1, 100)
    )
    # What still falls on the way out, as a power of the distance does, has the limit 0.
    limits = np.where(np.isfinite(near) & ~(near < far / 2), near, 0.0)
    return float(limits.max()), points.reshape(-1, mesh.dim)[limits.argmax()]
