"""Wilson's rectangle and brick (Wilson, Taylor, Doherty and Ghaboussi 1973)."""

from itertools import product

import numpy as np

import fem

from .boxes import box_coordinates
from .scope import Scope


def shape_functions(x: np.ndarray, lam: np.ndarray, cell: fem.Cell) -> list[np.ndarray]:
    xi = box_coordinates(x, cell)
    multilinear = [np.prod(xi.T**powers, axis=1) for powers in product((0, 1), repeat=len(xi))]
    return [*multilinear, *(1 - xi**2)]


class Wilson(fem.PolynomialSpace):
    """Q₁ and 1 − ξ², 1 − η², in 3D also 1 − ζ², continuous at the vertices.

    For the Poisson problem on parallelograms and parallelepipeds.

    >>> import fem
    >>> fem.Wilson(fem.read_mesh("quads:4")).dim
    41
    """

    scope = Scope("Wilson", fem.Poisson, "parallelograms")

    def __init__(self, mesh: fem.Mesh | fem.Poisson, *, solver: str = "auto") -> None:
        problem = self.scope.problem_on(mesh)
        element = fem.JumpConditions([fem.Dofs("vertices")], shape_functions)
        super().__init__(problem, problem.mesh.dim, element, name=self.scope.name, solver=solver)
