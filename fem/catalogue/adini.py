"""The plate rectangle of Adini and Clough (1961)."""

import numpy as np

import fem

from .boxes import box_coordinates
from .scope import Scope


def shape_functions(x: np.ndarray, lam: np.ndarray, cell: fem.Cell) -> list[np.ndarray]:
    xi, eta = box_coordinates(x, cell)
    cubics = [xi**i * eta**j for i in range(4) for j in range(4 - i)]
    return [*cubics, xi**3 * eta, xi * eta**3]


class Adini(fem.PolynomialSpace):
    """P₃ and ξ³η, ξη³, with the values and the gradients at the vertices.

    For plates on parallelograms.

    >>> import fem
    >>> fem.Adini(fem.read_mesh("quads:4")).dim
    27
    """

    scope = Scope("Adini", fem.Plate, "parallelograms")

    def __init__(self, mesh: fem.Mesh | fem.Plate, *, solver: str = "auto") -> None:
        problem = self.scope.problem_on(mesh)
        dofs = [fem.Dofs("vertices"), fem.Dofs("vertices", derivative="gradient")]
        element = fem.FiniteElement(dofs, shape_functions)
        super().__init__(problem, 4, element, name=self.scope.name, solver=solver)
