"""Stokes flow."""

from typing import Any

import numpy as np

from absqopt import InputError
from absqopt.toolkit import Rows

from ..expressions.scalars import finite_number
from ..meshes.mesh import Mesh
from .faces import Where
from .poisson import Poisson
from .vector import VectorProblem


class Stokes(VectorProblem):
    """The problem −νΔu + ∇p = f with div u = 0. V holds the divergence-free fields.

    - `mesh`: a `Mesh`, kept as an attribute.
    - `viscosity`: the number ν in a(u, v) = ν ∫ ∇u : ∇v, kept as an attribute.
    - `neumann`: the boundary faces on which ν ∂_n u − p n is given, chosen as for `Poisson`. On the
      others u is given. Without Neumann faces, p has the mean 0.

    >>> import fem
    >>> method = fem.CrouzeixRaviart(fem.Stokes(fem.read_mesh("square:4"))).method()
    >>> method.setting.S.dim, round(method.constants().c_qopt, 6), round(method.inf_sup(), 6)
    (49, 7.955313, 0.669837)
    """

    name, title, equation = "stokes", "Stokes flow", "div u = 0, −νΔu + ∇p = f"
    is_symmetric = False

    def __init__(self, mesh: Mesh, viscosity: float = 1, neumann: Where = None) -> None:
        self.viscosity = finite_number(viscosity, "the viscosity")
        if self.viscosity <= 0:
            raise InputError(f"the viscosity must be positive, but is {self.viscosity:g}")
        is_fixed = Poisson(mesh, neumann=neumann).is_fixed
        super().__init__(mesh, np.full((1, 1), self.viscosity), is_fixed)

    @property
    def moduli(self) -> tuple[np.ndarray, np.ndarray]:
        return self.material[:, 0, 0], np.full(len(self.material), np.inf)

    @property
    def constraint(self) -> np.ndarray:
        return np.eye(self.mesh.dim).reshape(1, -1)

    def arguments(self) -> dict[str, Any]:
        return {"viscosity": self.viscosity} | super().arguments()

    def figures(self) -> dict[str, float]:
        return {"viscosity": self.viscosity}

    def describe_material(self) -> Rows:
        return [("viscosity", f"{self.viscosity:g}")]
