"""Polynomial fields with div τ = 0, or symmetric with div div τ = 0, and their boundary terms."""

import itertools
from functools import cache

import numpy as np
import scipy.linalg

from ..tolerances import REFERENCE_RANK
from .element import Element
from .lagrange import lagrange_element
from .plate_dofs import ACROSS, ALONG, PlateDofs
from .polynomials import orthonormal_polynomials
from .quadrature import composite_rule, on_faces, simplex_rule
from .split import SplitPolynomials


class EquilibratedFields:
    """An orthonormal basis of the fields that pair with derivatives of `order` on ∂K alone.

    The Piola map carries them to any cell and leaves the mean of τ : D^order v unchanged.
    """

    def __init__(self, scalar: Element, order: int, shapes: np.ndarray) -> None:
        """A field is a sum of functions of `scalar` times rows of `shapes`."""
        self._scalar, self.dim, self.order, self.degree = scalar, scalar.dim, order, scalar.degree
        points, weights = composite_rule(scalar.pieces, 2 * self.degree)
        kernel = scipy.linalg.null_space(self._conditions(points, shapes), rcond=REFERENCE_RANK)
        self.size = kernel.shape[1]
        self._coefficients = np.einsum(
            "jsn,sc->jnc", kernel.reshape(self._scalar.size, len(shapes), -1), shapes
        )
        weighted = np.sqrt(weights)[:, None, None] * self._values(points)
        triangle = np.linalg.qr(weighted.transpose(0, 2, 1).reshape(-1, self.size), mode="r")
        self._coefficients = np.linalg.inv(triangle).T @ self._coefficients
        values = self._values(points)
        self.products = np.einsum("q,qia,qjb->abij", weights, values, values, optimize=True)

    def _conditions(self, points: np.ndarray, shapes: np.ndarray) -> np.ndarray:
        """The divergence at the points, of each function (slowly varying) times each shape."""
        derivatives = self._scalar.tabulate(points, self.order)
        rows = shapes.reshape(len(shapes), -1, derivatives.shape[-1])
        return np.einsum("qjc,src->qrjs", derivatives, rows).reshape(
            -1, self._scalar.size * len(rows)
        )

    def _values(self, points: np.ndarray) -> np.ndarray:
        return np.tensordot(self._scalar.tabulate(points)[..., 0], self._coefficients, 1)

    def paired_with(self, element: Element) -> np.ndarray:
        """[n, j] is the mean of τ_n : D^order φ_j."""
        points, weights = composite_rule(self._scalar.pieces, self.degree + element.degree)
        derivatives = element.tabulate(points, self.order)
        return np.einsum("q,qnc,qjc->nj", weights, self._values(points), derivatives, optimize=True)

    @property
    def _normals(self) -> np.ndarray:
        """|F| n_F / |K| for each face."""
        return -self.dim * np.vstack([-np.ones(self.dim), np.eye(self.dim)])

    def paired_with_traces(self) -> np.ndarray:
        """The same pairing, integrated by parts, for a basis of the traces that τ can see."""
        raise NotImplementedError

    def _on_faces(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A rule for faces, and the values at its points on each."""
        points, weights = simplex_rule(self.dim - 1, 2 * self.degree + 1)
        return points, weights, np.stack([self._values(face) for face in on_faces(points)])


class Fluxes(EquilibratedFields):
    """The fields with div τ = 0, row by row. They see the moments of v on the faces."""

    def paired_with_traces(self) -> np.ndarray:
        points, weights, values = self._on_faces()
        tests = orthonormal_polynomials(points, self.degree)
        rows = values.reshape(*values.shape[:-1], -1, self.dim)
        pairing = np.einsum("q,iqnrc,ic,qj->nrij", weights, rows, self._normals, tests)
        return pairing.reshape(self.size, -1)


class Stresses(Fluxes):
    """Such matrix fields on the barycentric split, where symmetric ones can carry any traction."""

    def __init__(self, dim: int, degree: int, is_symmetric: bool) -> None:
        self._split = SplitPolynomials(dim, degree)
        super().__init__(
            self._split, 1, _symmetric_matrices(dim) if is_symmetric else np.eye(dim**2)
        )

    def _conditions(self, points: np.ndarray, shapes: np.ndarray) -> np.ndarray:
        """Also the jumps of τn between the pieces i and j, which meet where λ_i = λ_j."""
        split, conditions = self._split, [super()._conditions(points, shapes)]
        faces = on_faces(lagrange_element(self.dim - 1, self.degree).nodes)
        for i, j in itertools.combinations(range(self.dim + 1), 2):
            seam = faces[j] @ split.pieces[i]
            jumps = (split.on_piece(i, seam, 0) - split.on_piece(j, seam, 0))[..., 0]
            tractions = shapes.reshape(-1, self.dim, self.dim) @ (
                self._normals[i] - self._normals[j]
            )
            conditions.append(np.kron(jumps, tractions.T))
        return np.vstack(conditions)


class BendingMoments(EquilibratedFields):
    """The symmetric matrix fields in 2D with div div τ = 0. They see the `dofs` of v."""

    def __init__(self, degree: int) -> None:
        super().__init__(lagrange_element(2, degree), 2, _symmetric_matrices(2))
        self.dofs = PlateDofs(gradients=False, values=degree, slopes=degree + 1)

    def paired_with_traces(self) -> np.ndarray:
        points, weights, values = self._on_faces()
        dofs, positions = self.dofs, points[:, 1]
        directional = np.stack([dofs.trace(positions, 1), dofs.slope_trace(positions)], axis=-1)
        to_gradient = np.linalg.inv(np.stack([ALONG, ACROSS], axis=1))
        gradients = np.einsum("iab,iqjb->iqja", to_gradient, directional)
        tensors = values.reshape(3, len(points), self.size, 2, 2)
        slopes = np.stack([self._scalar.tabulate(face, 1) for face in on_faces(points)])
        coefficients = self._coefficients.reshape(-1, self.size, 2, 2)
        shear = np.einsum("iqjb,jnab,ia->iqn", slopes, coefficients, self._normals)
        bending = np.einsum("q,iqnab,ib,iqja->nj", weights, tensors, self._normals, gradients)
        return bending - np.einsum("q,iqn,iqj->nj", weights, shear, dofs.trace(positions, 0))


def _symmetric_matrices(dim: int) -> np.ndarray:
    units = np.eye(dim**2).reshape(dim, dim, -1)
    return np.maximum(units, units.transpose(1, 0, 2))[np.triu_indices(dim)]


@cache
def fluxes(dim: int, degree: int) -> Fluxes:
    return Fluxes(lagrange_element(dim, degree), 1, np.eye(dim))


stresses, bending_moments = cache(Stresses), cache(BendingMoments)
