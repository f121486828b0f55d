"""The largest value that data takes on the boundary, narrow peaks of expressions included."""

import contextlib
import math

import numpy as np

from absqopt import InputError

from ..expressions.fields import Field, SideBySide
from ..meshes.mesh import Mesh
from ..reference.quadrature import on_faces, simplex_rule
from .quadrature.adaptive import integrate
from .quadrature.estimates import Integrand
from .quadrature.sampling import Approach, Sample
from .sides import Side, sides
from .tolerances import LEVEL, NEGLIGIBLE


def largest_on_boundary(
    fields: list[Field], size: float, mesh: Mesh, faces: np.ndarray
) -> tuple[float, np.ndarray]:
    """The largest limit of |u|, or of |u − g| for two fields, and its place.

    Limits are taken from inside, as branch cuts may lie on the boundary. `size` is that of u.
    """
    both = SideBySide(fields)
    rule = on_faces(simplex_rule(mesh.dim - 1, 20 if mesh.dim == 2 else 8)[0])
    found = []
    for side in sides(mesh, faces):
        points = rule[side.vertex] + np.zeros((len(side.cells), 1, 1))
        if not both.is_opaque:
            points = np.hstack([points, _peaks(both, size, side)[:, None]])
        data = Approach(both, points, mesh, side.cells)
        with np.errstate(invalid="ignore"):
            near, far = (_gaps(both, values.mT) for values in (data.near, data.far))
            # What still falls on the way out, as a power of the distance does, has the limit 0.
            falls = np.abs(far - near)
            falls = np.fmax(falls, np.median(falls, axis=1, keepdims=True))  # steps may span humps
            limits = np.where(near > LEVEL * falls, near, 0.0)
        found.append((float(limits.max()), data.places.reshape(-1, mesh.dim)[limits.argmax()]))
    return max(found, key=lambda pair: pair[0])


def _gaps(both: SideBySide, values: np.ndarray) -> np.ndarray:
    """|u| or |u − g|, from values with the components on axis 1."""
    u, *g = np.split(values, len(both.parts), axis=1)
    return np.abs(u - sum(g)).max(axis=1)


def _peaks(both: SideBySide, size: float, side: Side) -> np.ndarray:
    """A barycentric point on each face. Adaptive quadrature, which misses no peak, finds it."""
    search = _PeakSearch(both, size, side)
    with contextlib.suppress(InputError):  # data need not be finite on the boundary
        integrate(search, side.regions, NEGLIGIBLE, math.inf)
    return search.places[side.cells]


class _PeakSearch(Integrand):
    """The data itself. For each cell it notes the sample that adds most to the integral of the gap.

    The largest sample would not do: at a singular point it is far from the limit on the face.
    """

    what, degree = "the data on the boundary", 0

    def __init__(self, both: SideBySide, size: float, side: Side) -> None:
        mesh = side.mesh
        self.field: SideBySide = both
        self.least_scale = size * mesh.face_measures[side.faces].sum()
        self.shares = np.zeros(len(mesh.cells))
        self.places = np.tile(side.regions.shapes.mean(axis=1), (len(mesh.cells), 1))

    def evaluate(self, data: Sample, hidden: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        gaps, cells = _gaps(self.field, data.values), data.regions.cells
        shares = gaps.max(axis=1) * data.regions.measures
        np.fmax.at(self.shares, cells, shares)
        best = np.flatnonzero(shares == self.shares[cells])
        points = data.rules.points[gaps[best].argmax(axis=1), None]
        self.places[cells[best]] = (points @ data.regions.shapes[data.regions.shape[best]])[:, 0]
        return data.means(data.values), hidden[:, None]

    def scales(self, moduli: np.ndarray) -> np.ndarray:
        return np.maximum(moduli.max(), self.least_scale)
