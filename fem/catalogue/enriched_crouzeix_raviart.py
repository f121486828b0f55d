"""The enriched Crouzeix-Raviart element (Hu, Huang and Lin 2014)."""

import numpy as np

import fem

from .scope import Scope


def shape_functions(x: np.ndarray, lam: np.ndarray) -> list[np.ndarray]:
    return [*lam.T, (x**2).sum(axis=1)]


class EnrichedCrouzeixRaviart(fem.PolynomialSpace):
    """P₁ and |x|², with the means on the faces and in the cell.

    For the Poisson problem on simplices.

    >>> import fem
    >>> fem.EnrichedCrouzeixRaviart(fem.read_mesh("square:4")).dim
    72
    """

    scope = Scope("enriched Crouzeix-Raviart", fem.Poisson, "simplices")

    def __init__(self, mesh: fem.Mesh | fem.Poisson, *, solver: str = "auto") -> None:
        problem = self.scope.problem_on(mesh)
        element = fem.FiniteElement([fem.Dofs("faces"), fem.Dofs("cells")], shape_functions)
        super().__init__(problem, 2, element, name=self.scope.name, solver=solver)
