"""Degrees of freedom that cells share."""

import itertools
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from absqopt import InputError
from absqopt.toolkit import Matrix, real_matrix, require_choice, require_integer

from ..meshes.mesh import Mesh
from ..problems.problem import Problem
from ..reference.element import Element
from ..reference.polynomials import orthonormal_polynomials
from ..reference.quadrature import simplex_rule
from ..tolerances import POLYNOMIAL_FIT
from .assembly import on_places, spread
from .traces import face_normals
from .vertex_gradients import gradient_basis

PLACES = ("vertices", "edges", "faces", "cells")
# Where each derivative means the same from all sides.
DERIVATIVES = {"normal": "faces", "gradient": "vertices"}


@dataclass(frozen=True)
class Dofs:
    """Degrees of freedom of one kind, on every vertex, edge, face or cell of the uncut mesh.

    All cells around such a place share them. They are zero where the boundary conditions say so.

    - `on`: "vertices", "edges", "faces" or "cells". In 2D the faces are the edges.
    - `degree`: they are the mean values of v q for an orthonormal basis of the polynomials q up to
      this degree, so by default the mean of v, and at a vertex its value.
    - `derivative`: "normal" takes ∂_n v on faces in place of v, and "gradient" ∇v at vertices.
    - `points`: point values in place of means, with a row of barycentric coordinates for each
      point. They refer to the vertices of a simplex, in ascending order. On other places there is
      only the centre: [[0.25] * 4] for a quadrilateral, and [[0.125] * 8] for a hexahedron.

    >>> import fem
    >>> morley_dofs = [fem.Dofs("vertices"), fem.Dofs("faces", derivative="normal")]
    """

    on: str
    degree: int = 0
    _: KW_ONLY
    derivative: str | None = None
    points: Sequence[Sequence[float]] | None = None

    def __post_init__(self) -> None:
        require_choice("place of degrees of freedom", self.on, PLACES)
        require_integer("the degree of the moments", self.degree, 0)
        if self.derivative is not None:
            require_choice("derivative", self.derivative, DERIVATIVES)
            if self.on != (place := DERIVATIVES[self.derivative]):
                raise InputError(f"the derivative {self.derivative!r} is taken on {place!r} only")
        if self.degree and (self.on == "vertices" or self.points is not None):
            raise InputError("values at vertices or at given points take no degree")
        if self.points is not None:
            points = real_matrix(self.points, "the points of degrees of freedom")
            if not len(points) or np.abs(points.sum(axis=1) - 1).max() > POLYNOMIAL_FIT:
                raise InputError("each row of `points` holds barycentric coordinates, of sum 1")
            object.__setattr__(self, "points", tuple(map(tuple, points.tolist())))

    @property
    def order(self) -> int:
        return int(self.derivative is not None)

    def corner_count(self, dim: int) -> int:
        return (1, 2, dim, dim + 1)[PLACES.index(self.on)]

    def is_at_centre(self, dim: int) -> bool:
        # Whether it is the value at the centre of a place that is no simplex.
        first, *others = self.points or [()]
        return len(first) > self.corner_count(dim) and len(set(first)) == 1 and not others

    def count(self, dim: int) -> int:
        # On each place.
        return len(self.rule(dim, 0)[1]) * (dim if self.derivative == "gradient" else 1)

    def rule(self, dim: int, exactness: int) -> tuple[np.ndarray, np.ndarray]:
        # Points on the place, and for each dof a row of weights that is exact up to `exactness`.
        count = self.corner_count(dim)
        if self.points is None:
            points, weights = simplex_rule(count - 1, exactness + self.degree)
            return points, orthonormal_polynomials(points, self.degree).T * weights
        if self.is_at_centre(dim):
            return np.eye(count)[-1:], np.eye(1)  # the last vertex of each piece of the place
        if len(self.points[0]) != count:
            raise InputError(
                f"a point on the {self.on} of a mesh in {dim}D has {count} barycentric "
                f"coordinates, not {len(self.points[0])}; where these are no simplices, only the "
                "centre can be given, by equal coordinates"
            )
        return np.array(self.points), np.eye(len(self.points))


def local_places(dofs: Dofs, dim: int) -> list[tuple[int, ...]]:
    """The vertices of each such place of the reference cell."""
    return list(itertools.combinations(range(dim + 1), dofs.corner_count(dim)))


def local_functionals(dofs: Dofs, mesh: Mesh, element: Element) -> np.ndarray:
    """[K, i, j] is the i-th dof on cell K, place after place, of reference function j."""
    if dofs.degree > (greatest := element.degree - dofs.order):
        raise InputError(
            f"moments of degree {dofs.degree} on the {dofs.on} vanish for all polynomials of "
            f"degree {element.degree}; their degree can be at most {greatest}"
        )
    points, weights = dofs.rule(mesh.dim, element.degree)
    corners = np.eye(mesh.dim + 1)[np.array(local_places(dofs, mesh.dim))]
    tables = np.stack([element.tabulate(points @ place, dofs.order) for place in corners])
    table = np.einsum("qn,enja->eqja", weights, tables)
    if dofs.derivative is None:
        table = table.reshape(-1, element.size)
        return np.broadcast_to(table, (len(mesh.cells), *table.shape))
    gradients = mesh.barycentric_gradients[:, 1:]
    if dofs.derivative == "gradient":
        values = np.einsum("eqja,kad->keqdj", table, gradients)
    else:
        normals = face_normals(mesh)[mesh.subsimplices(mesh.dim).of_cell]
        values = np.einsum("eqja,kea->keqj", table, normals @ gradients.transpose(0, 2, 1))
    return values.reshape(len(mesh.cells), -1, element.size)


def place_numbers(dofs: Dofs, mesh: Mesh) -> np.ndarray:
    """[K, e] numbers the e-th such place of cell K in the mesh."""
    count = dofs.corner_count(mesh.dim)
    if count == mesh.dim + 1:
        return np.arange(len(mesh.cells))[:, None]
    return mesh.sorted_cells if count == 1 else mesh.subsimplices(count).of_cell


def fixed_places(dofs: Dofs, problem: Problem) -> np.ndarray:
    """A mask over the places on which the boundary conditions fix the value, or ∂_n."""
    mesh, owners = problem.mesh, place_numbers(dofs, problem.mesh)
    is_fixed = np.zeros(owners.max() + 1, dtype=bool)
    if dofs.order < problem.order:
        places = local_places(dofs, mesh.dim)
        on_face = np.array([[i not in place for place in places] for i in range(mesh.dim + 1)])
        cells, faces = np.divmod(mesh.face_sides[problem.is_fixed[dofs.order], 0], mesh.dim + 1)
        is_fixed[owners[cells][on_face[faces]]] = True
    return is_fixed


def shared_numbering(dofs: Dofs, problem: Problem) -> Matrix:
    """The map from the free dofs of the mesh to those of each cell in turn."""
    mesh, owners = problem.mesh, place_numbers(dofs, problem.mesh)
    if dofs.derivative == "gradient":
        return gradient_basis(problem)[spread(owners, mesh.dim).ravel()]
    return on_places(~fixed_places(dofs, problem), owners, dofs.count(mesh.dim))
