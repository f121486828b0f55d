"""Zienkiewicz's plate triangle (Bazeley, Cheung, Irons and Zienkiewicz 1965)."""

from itertools import permutations

import numpy as np

import fem

from .scope import Scope


def shape_functions(x: np.ndarray, lam: np.ndarray) -> list[np.ndarray]:
    return [*lam.T, *(a**2 * b + lam.prod(axis=1) / 2 for a, b in permutations(lam.T, 2))]


class Zienkiewicz(fem.PolynomialSpace):
    """P₁ and λ_i²λ_j + λ₀λ₁λ₂/2, with the values and the gradients at the vertices.

    For plates on triangles. Its classical method converges if all edges have one of three
    directions, as in `square:N`, and does not on `crisscross:N`.

    >>> import fem
    >>> fem.Zienkiewicz(fem.read_mesh("square:4")).dim
    27
    """

    scope = Scope("Zienkiewicz", fem.Plate, "simplices")

    def __init__(self, mesh: fem.Mesh | fem.Plate, *, solver: str = "auto") -> None:
        problem = self.scope.problem_on(mesh)
        dofs = [fem.Dofs("vertices"), fem.Dofs("vertices", derivative="gradient")]
        element = fem.FiniteElement(dofs, shape_functions)
        super().__init__(problem, 3, element, name=self.scope.name, solver=solver)
