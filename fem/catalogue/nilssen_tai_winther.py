"""The robust plate triangle of Nilssen, Tai and Winther (2001)."""

from itertools import combinations_with_replacement

import numpy as np

import fem

from .scope import Scope


def shape_functions(x: np.ndarray, lam: np.ndarray) -> list[np.ndarray]:
    quadratics = [a * b for a, b in combinations_with_replacement(lam.T, 2)]
    return [*quadratics, *(lam.prod(axis=1) * lam.T)]


class NilssenTaiWinther(fem.PolynomialSpace):
    """P₂ and λ₀λ₁λ₂ P₁, with the values at the vertices and midpoints, and edge means of ∂_n.

    For plates on triangles. Its functions are continuous.

    >>> import fem
    >>> fem.NilssenTaiWinther(fem.read_mesh("square:4")).dim
    89
    """

    scope = Scope("Nilssen-Tai-Winther", fem.Plate, "simplices")

    def __init__(self, mesh: fem.Mesh | fem.Plate, *, solver: str = "auto") -> None:
        problem = self.scope.problem_on(mesh)
        midpoints = fem.Dofs("edges", points=[[0.5, 0.5]])
        dofs = [fem.Dofs("vertices"), midpoints, fem.Dofs("faces", derivative="normal")]
        element = fem.FiniteElement(dofs, shape_functions)
        super().__init__(problem, 4, element, name=self.scope.name, solver=solver)
