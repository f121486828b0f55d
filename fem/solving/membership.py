"""Checks that given data has finite energy, and that a given u lies in H¹₀ or H²₀."""

import itertools
import warnings
from collections.abc import Callable

import numpy as np

from absqopt import AccuracyWarning, InputError

from ..expressions.data import Field
from ..meshes.geometry import format_point, resolution
from ..meshes.mesh import Mesh
from ..reference.quadrature import on_faces, simplex_rule
from .adaptive import DivergenceError, Integrand, integrate
from .function import Function
from .regions import Regions, coordinate_noise, extent
from .sampling import Sample

# Relative defects below NEGLIGIBLE are rounding. Up to REFUSED they may come from a mesh file
# with few digits, and are warned of.
NEGLIGIBLE, REFUSED = 1e-9, 1e-6
WAVES = 3
NAMES = ("the exact solution u", "∇u", "D²u")
SPACE_NAMES = {1: "H¹₀", 2: "H²₀"}
JUMPS = ("it jumps", "it has a kink (its gradient jumps)")
CONDITIONS = ("u = 0", "∂_n u = 0")


def require_square_integrable(field: Field, mesh: Mesh, what: str) -> None:
    def means(data: Sample) -> np.ndarray:
        return data.means((data.values**2).sum(axis=1, keepdims=True))

    integrand = Integrand(f"the square of {what}", field, means, 0)
    integrate(integrand, Regions.tiling(mesh), tolerance=1e-7, doubtful=1e-3)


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


def require_in_energy_space(derivatives: Callable[..., np.ndarray], mesh: Mesh, order: int) -> None:
    """`derivatives(points, *orders)` gives those of u side by side."""
    try:
        require_square_integrable(lambda x: derivatives(x, order), mesh, NAMES[order])
    except DivergenceError as error:
        raise InputError(f"the exact solution seems to have infinite energy: {error}") from None
    norms, defects, errors = _green_defects(derivatives, mesh, order)
    slack = 10 * coordinate_noise(mesh) + NEGLIGIBLE
    for k in range(order):
        value, place = _largest_on_boundary(lambda x, k=k: derivatives(x, k), mesh)  # type: ignore[misc]
        relative = value * extent(mesh) ** k / max(norms[k], 1e-300)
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
        if defects[k] > 10 * errors[k] + 30 * slack * (norms[k] + norms[k + 1]):
            raise InputError(
                f"the exact solution is not in {SPACE_NAMES[order]}: Green's identity fails, so "
                f"{JUMPS[k]} inside the domain, or a derivative that was given is wrong"
            )


def _green_defects(
    derivatives: Callable[..., np.ndarray], mesh: Mesh, order: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The root mean square of each D^k u; the mean of ∇(ψ D^k u), and its quadrature error.

    That mean vanishes for every smooth ψ if D^k u is in H¹₀. A jump leaves its integral against ψ,
    which no symmetry hides from a few random waves. Lengths are in units of the domain's extent.
    """
    d, length, origin = mesh.dim, extent(mesh), mesh.points.min(axis=0)
    orders = np.arange(order + 1)
    units = np.repeat(length**orders, d**orders)
    waves = np.random.default_rng(0).uniform(-5, 5, (d + 1, WAVES))
    volume = mesh.volumes.sum()

    def means(data: Sample) -> np.ndarray:
        parts = np.split(data.values, np.cumsum(d ** orders[:-1]), axis=1)
        phases = (data.points - origin) / length @ waves[1:] + waves[0]
        weights = data.rules.weights[:, None, :, None]
        psi, slopes = weights * np.sin(phases), weights * np.cos(phases)
        found = [data.means(np.stack([(part**2).sum(axis=1) for part in parts], axis=1))]
        for lower, higher in itertools.pairwise(parts):
            product_rule = ((lower @ slopes)[..., None, :] * waves[1:]).reshape(2, len(lower), -1)
            found.append(product_rule + (higher @ psi).reshape(product_rule.shape))
        return np.concatenate(found, axis=2) / volume

    def scales(moduli: np.ndarray) -> np.ndarray:
        # The squares only give the size of u, so a few digits will do.
        squares, identities = np.split(moduli, [order + 1])
        return np.r_[
            1e6 * (squares + squares[0]),
            np.full(len(identities), max(identities.max(), squares[0] ** 0.5)),
        ]

    integrand = Integrand(NAMES[0], lambda x: derivatives(x, *orders) * units, means, 1, scales)
    integrals = integrate(integrand, Regions.tiling(mesh), NEGLIGIBLE, doubtful=1e-3)
    ends = np.cumsum([order + 1, *(WAVES * d ** orders[1:-1])])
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
    insets = (1e-14 + resolution(corners).max(axis=1) * slopes)[:, None, None]
    near, far = (
        np.abs(field((points + np.minimum(k * insets, 0.5) * inward).reshape(-1, mesh.dim))).max(1)
        for k in (1, 100)
    )
    # What still falls on the way out, as a power of the distance does, has the limit 0.
    limits = np.where(np.isfinite(near) & ~(near < far / 2), near, 0.0)
    return float(limits.max()), points.reshape(-1, mesh.dim)[limits.argmax()]
