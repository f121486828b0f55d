"""Discontinuous functions, in which a nonconforming and a conforming function can be added."""

import numpy as np
from scipy import sparse

from absqopt import Space
from absqopt.toolkit import Matrix

from ..meshes.mesh import Mesh
from ..reference.element import Element, without_noise
from .assembly import on_each
from .space import FiniteElementSpace


class Broken(Space):
    """Any function of the element on each cell. The energy is only a seminorm here."""

    def __init__(self, mesh: Mesh, element: Element) -> None:
        super().__init__(len(mesh.cells) * element.size, "piecewise polynomials")
        self.mesh, self.element = mesh, element

    def admit(self, space: FiniteElementSpace, table: np.ndarray | None) -> None:
        """Include a space, whose reference functions have the coefficients `table` here."""

        def inclusion() -> Matrix:
            if table is None:
                return space.coefficients
            return on_each(without_noise(table), len(self.mesh.cells)) @ space.coefficients

        space.include_in(self, inclusion)

    def as_functions(self, order: int) -> FiniteElementSpace:
        """The same coordinates, to build functionals from."""
        identity = sparse.eye_array(self.dim, format="csr")
        return FiniteElementSpace(self.mesh, self.element, identity, order, self.name)
