"""Orthonormal polynomials on a simplex."""

import modepy
import numpy as np

from .lagrange import lagrange_element
from .quadrature import simplex_rule


def orthonormal_polynomials(points: np.ndarray, degree: int) -> np.ndarray:
    """Values of a basis of P_degree that is orthonormal for the mean value. The first is 1."""
    dim = points.shape[1] - 1
    if degree <= 0:
        return np.ones((len(points), degree + 1))
    if dim <= 3:
        basis = modepy.orthonormal_basis_for_space(modepy.PN(dim, degree), modepy.Simplex(dim))
        values = modepy.vandermonde(basis.functions, 2 * points[:, 1:].T - 1)
    else:  # modepy has none
        nodes, weights = simplex_rule(dim, 2 * degree)
        table = lagrange_element(dim, degree).tabulate(np.vstack([nodes, points]))[..., 0]
        table[:, 0] = 1
        triangle = np.linalg.qr(np.sqrt(weights)[:, None] * table[: len(nodes)], mode="r")
        values = table[len(nodes) :] @ np.linalg.inv(triangle)
    return values / values[0, 0]
