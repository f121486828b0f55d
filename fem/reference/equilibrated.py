"""Polynomial fields with div τ = 0, or symmetric with div div τ = 0, and their boundary terms."""

from functools import cache

import numpy as np
import scipy.linalg

from ..tolerances import REFERENCE_RANK
from .element import Element
from .lagrange import lagrange_element
from .plate_dofs import ACROSS, ALONG, PlateDofs
from .polynomials import orthonormal_polynomials
from .quadrature import on_faces, simplex_rule


class EquilibratedFields:
    """An orthonormal basis of the fields that pair with derivatives of `order` on ∂K alone.

    The Piola map carries them to any cell and leaves the mean of τ : D^order v unchanged.
    """

    def __init__(self, dim: int, order: int, degree: int, shapes: np.ndarray) -> None:
        """Each value of a field is a combination of the rows of `shapes`."""
        self.dim, self.order, self.degree = dim, order, degree
        self._scalar = lagrange_element(dim, degree)
        points, weights = simplex_rule(dim, 2 * degree)
        divergence = (self._scalar.tabulate(points, order) @ shapes.T).reshape(len(points), -1)
        kernel = scipy.linalg.null_space(divergence, rcond=REFERENCE_RANK)
        self.size = kernel.shape[1]
        self._coefficients = np.einsum(
            "jsn,sc->jnc", kernel.reshape(self._scalar.size, len(shapes), -1), shapes
        )
        weighted = np.sqrt(weights)[:, None, None] * self._values(points)
        triangle = np.linalg.qr(weighted.transpose(0, 2, 1).reshape(-1, self.size), mode="r")
        self._coefficients = np.linalg.inv(triangle).T @ self._coefficients
        values = self._values(points)
        self.products = np.einsum("q,qia,qjb->abij", weights, values, values, optimize=True)

    def _values(self, points: np.ndarray) -> np.ndarray:
        return np.tensordot(self._scalar.tabulate(points)[..., 0], self._coefficients, 1)

    def paired_with(self, element: Element) -> np.ndarray:
        """[n, j] is the mean of τ_n : D^order φ_j."""
        points, weights = simplex_rule(self.dim, self.degree + element.degree)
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
    """The vector fields with div τ = 0. They see the moments of v on the faces."""

    def __init__(self, dim: int, degree: int) -> None:
        super().__init__(dim, 1, degree, np.eye(dim))

    def paired_with_traces(self) -> np.ndarray:
        points, weights, values = self._on_faces()
        tests = orthonormal_polynomials(points, self.degree)
        pairing = np.einsum("q,iqnc,ic,qj->nij", weights, values, self._normals, tests)
        return pairing.reshape(self.size, -1)


class BendingMoments(EquilibratedFields):
    """The symmetric matrix fields in 2D with div div τ = 0. They see the `dofs` of v."""

    def __init__(self, degree: int) -> None:
        super().__init__(2, 2, degree, np.array([[1, 0, 0, 0], [0, 1, 1, 0], [0, 0, 0, 1]]))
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


fluxes, bending_moments = cache(Fluxes), cache(BendingMoments)


def equilibrated_fields(dim: int, order: int, degree: int) -> EquilibratedFields:
    return fluxes(dim, degree) if order == 1 else bending_moments(degree)
