"""Specht's plate triangle (1988)."""

import numpy as np

import fem

from .scope import Scope


def shape_functions(x: np.ndarray, lam: np.ndarray, cell: fem.Cell) -> list[np.ndarray]:
    # |∇λ_i| is proportional to the length of the edge opposite to vertex i.
    squares, functions = (cell.barycentric_gradients**2).sum(axis=2).T, [*lam.T]
    for i, j, k in (0, 1, 2), (1, 2, 0), (2, 0, 1):
        a, b, c = lam[:, i], lam[:, j], lam[:, k]
        mu = (squares[j] - squares[i]) / squares[k]
        correction = a * b * c * (3 * (1 - mu) * a + (1 + 3 * mu) * (c - b)) / 2
        functions += [a * b, a**2 * b + correction]
    return functions


class Specht(fem.PolynomialSpace):
    """P₂ and three quartics, with the values and the gradients at the vertices.

    For plates on triangles. The quartics make the mean of ∂_n on an edge that of its two ends, so
    the element passes the patch test on every mesh.

    >>> import fem
    >>> fem.Specht(fem.read_mesh("square:4")).dim
    27
    """

    scope = Scope("Specht", fem.Plate, "simplices")

    def __init__(self, mesh: fem.Mesh | fem.Plate, *, solver: str = "auto") -> None:
        problem = self.scope.problem_on(mesh)
        dofs = [fem.Dofs("vertices"), fem.Dofs("vertices", derivative="gradient")]
        element = fem.FiniteElement(dofs, shape_functions)
        super().__init__(problem, 4, element, name=self.scope.name, solver=solver)
