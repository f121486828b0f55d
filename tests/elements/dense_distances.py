"""The two distance forms and the bounds that they give, densely and from their definitions.

A function is the vector of its gradients or Hessians at quadrature points, weighted so that ã is
the Euclidean product. Nothing here uses the product.
"""

import math
from functools import cached_property

import numpy as np
import scipy.linalg

from tests.elements.dense_polynomials import null_space, rank, span


class Distances:
    """N_low and N_up on the span of `basis`, as factors R of N = RᵀR in the orthonormal basis S."""

    def __init__(self, mesh, basis, degree, order, enrich, bubbles=False):
        self.mesh, self.degree, self.order = mesh, degree, order
        self.enrich, self.bubbles = enrich, bubbles
        # A field of degree Q − 1 fails to be orthogonal to V through residuals in cells and on
        # faces. Conforming polynomials of this degree can take any moments against them.
        self.rich = enrich + (mesh.dim - 1 if order == 1 else 4)
        self.pieces = mesh if order == 1 else mesh.split()
        exactness = max(enrich - 1 + self.rich - order, 14 if bubbles else 0)
        self.points, self._weights = self.pieces.quadrature(exactness)
        self.S, triangle = np.linalg.qr(self.derivatives(mesh, basis, degree))
        self.basis = basis @ np.linalg.inv(triangle)

    def vectors(self, samples):
        """From [q, c, j] at `points`."""
        return (np.sqrt(self._weights)[:, None, None] * samples).reshape(-1, samples.shape[2])

    def derivatives(self, mesh, basis, degree):
        return self.vectors(mesh.sample(basis, self.points, degree, self.order))

    @cached_property
    def V_h(self):
        pieces, Q = self.pieces, self.enrich
        parts = [self.derivatives(pieces, pieces.conforming(Q, self.order), Q)]
        if self.bubbles:
            parts.append(self.vectors(self.mesh.edge_bubble_hessians(self.points)))
        return span(np.hstack(parts))

    @cached_property
    def W(self):
        """The fields of degree Q − 1 on each cell that are orthogonal to the derivatives of V.

        Neither a divergence nor a normal component, a shear force or a corner force is computed.
        """
        mesh, degree = self.mesh, self.enrich - 1
        scalars = mesh.sample(np.eye(mesh.size(degree)), self.points, degree)
        scalars = span(self.vectors(scalars))
        symmetric = span(np.array([[1.0, 0, 0], [0, 1, 0], [0, 1, 0], [0, 0, 1]]))
        fields = np.kron(scalars, np.eye(mesh.dim) if self.order == 1 else symmetric)
        V = self.derivatives(mesh, mesh.conforming(self.rich, self.order), self.rich)
        return fields @ null_space(V.T @ fields)

    @property
    def R_low(self):
        return self.W.T @ self.S

    @property
    def R_up(self):
        return self.S - self.V_h @ (self.V_h.T @ self.S)

    def c_best(self):
        """[lower, upper] of 1 / cos α."""
        return [1 / math.sqrt(1 - np.linalg.norm(R, 2) ** 2) for R in (self.R_low, self.R_up)]

    def penalised(self, eta):
        penalty = self.basis.T @ self.mesh.jump_penalty(self.degree) @ self.basis
        return np.eye(len(penalty)) + eta * penalty

    def delta_and_c_qopt(self, b, E):
        """[lower, upper] of each. Column j of E is the vector of E s_j, for the columns of S."""
        assert np.allclose(self.V_h @ (self.V_h.T @ E), E, rtol=0, atol=1e-9), "E leaves V_h"
        ends = [constants(R, b, self.S.T @ E, E.T @ E) for R in (self.R_up, self.R_low)]
        return np.transpose(ends)


def constants(factor, b, b_E, K):
    """δ and C_qopt if N = factorᵀ factor were the squared distance to V, and G = I."""
    _, sines, directions = np.linalg.svd(factor, full_matrices=False)
    count, D = rank(sines), directions @ (b - b_E)
    assert np.allclose(directions[:count].T @ D[:count], b - b_E, 0, 1e-9), "no finite bound"
    defect = D[:count] / sines[:count, None]
    return [
        math.sqrt(scipy.linalg.eigvalsh(form, b.T @ b)[-1])
        for form in (defect.T @ defect, K + defect.T @ defect)
    ]
