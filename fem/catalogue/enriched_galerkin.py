"""The enriched Galerkin space (Becker, Burman, Hansbo and Larson 2003; Sun and Liu 2009)."""

import numpy as np
from scipy import sparse

import fem

from .scope import Scope


class EnrichedGalerkin(fem.InteriorPenaltySpace):
    """The continuous piecewise P₁ that vanish on the Dirichlet faces, plus the piecewise constants.

    For the Poisson problem on simplices. `penalty` is that of `InteriorPenaltySpace`.

    >>> import fem
    >>> fem.EnrichedGalerkin(fem.read_mesh("square:4")).dim
    41
    """

    scope = Scope("enriched Galerkin", fem.Poisson, "simplices")

    def __init__(
        self, mesh: fem.Mesh | fem.Poisson, *, penalty: float | None = None, solver: str = "auto"
    ) -> None:
        problem = self.scope.problem_on(mesh)
        count, corners = problem.mesh.cells.shape
        constants = sparse.kron(sparse.eye_array(count), np.ones((corners, 1)))
        basis = sparse.hstack([fem.Lagrange(problem, 1).coefficients, constants])
        super().__init__(problem, 1, basis, penalty=penalty, name=self.scope.name, solver=solver)
