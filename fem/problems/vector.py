"""What Stokes flow and elasticity have in common."""

from functools import cached_property
from typing import Any

import numpy as np

from absqopt.toolkit import Rows

from .faces import share_of_boundary
from .poisson import Poisson
from .problem import Problem


class VectorProblem(Problem):
    """A problem for a vector field, whose energy is k |∇v|² or k |ε(v)|², plus λ (div v)²."""

    order = 1
    is_symmetric: bool  # whether it is ε(v)

    @property
    def components(self) -> int:
        return self.mesh.dim

    @property
    def moduli(self) -> tuple[np.ndarray, np.ndarray]:
        """k and λ on each cell. λ is infinite where div v must vanish."""
        raise NotImplementedError

    @cached_property
    def component(self) -> Poisson:
        """The Poisson problem with the coefficient k and the same faces, which may all be free."""
        scalar = Poisson.__new__(Poisson)
        Problem.__init__(scalar, self.mesh, self.moduli[0][:, None, None], self.is_fixed)
        return scalar

    @property
    def is_neumann_face(self) -> np.ndarray:
        """A mask over `mesh.faces`."""
        return self.component.is_neumann_face

    def cell_weights(self) -> np.ndarray:
        return self.component.cell_weights()

    def arguments(self) -> dict[str, Any]:
        return {"neumann": self.is_neumann_face} if self.is_neumann_face.any() else {}

    def describe(self) -> Rows:
        share = share_of_boundary(self.mesh, self.is_neumann_face)
        faces = [("Neumann faces", share)] if self.is_neumann_face.any() else []
        return [*super().describe(), *self.describe_material(), *faces]

    def describe_material(self) -> Rows:
        raise NotImplementedError
