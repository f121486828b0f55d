"""The rotated element of Rannacher and Turek (1992), nonparametric and with face means."""

from itertools import pairwise

import numpy as np

import fem

from .boxes import box_coordinates
from .scope import Scope


def shape_functions(x: np.ndarray, lam: np.ndarray, cell: fem.Cell) -> list[np.ndarray]:
    if cell.vertices.shape[1] == x.shape[1] + 1:
        return [*lam.T]
    xi = box_coordinates(x, cell)
    return [np.ones(len(x)), *xi, *(a**2 - b**2 for a, b in pairwise(xi))]


class RannacherTurek(fem.PolynomialSpace):
    """1, ξ, η, ξ² − η², and in 3D also ζ, η² − ζ², with the means on the faces.

    For the Poisson problem on quadrilaterals and hexahedra. The axes of ξ, η, ζ join the centres of
    opposite faces. On a simplex it is CR_1.

    >>> import fem
    >>> fem.RannacherTurek(fem.read_mesh("trapezoids:4")).dim
    24
    """

    scope = Scope("Rannacher-Turek", fem.Poisson, "quadrilaterals")

    def __init__(self, mesh: fem.Mesh | fem.Poisson, *, solver: str = "auto") -> None:
        problem = self.scope.problem_on(mesh)
        element = fem.FiniteElement([fem.Dofs("faces")], shape_functions)
        degree = 2 if problem.mesh.is_cut else 1
        super().__init__(problem, degree, element, name=self.scope.name, solver=solver)
