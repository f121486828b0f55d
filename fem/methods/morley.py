"""Morley methods for plates."""

import numpy as np

from absqopt import InputError

from ..meshes.mesh import Mesh
from ..problems.defaults import problem_of_kind
from ..problems.plate import Plate
from ..spaces.definitions import MorleyElement
from .polynomial_space import PolynomialSpace


class Morley(PolynomialSpace):
    """The `PolynomialSpace` of the Morley element.

    `mesh` is a `Plate`, or a mesh in 2D, which stands for the clamped plate. The coordinates are
    the values at the vertices, then the means of the normal derivative on the edges, as far as the
    boundary conditions leave them free.

    >>> import fem
    >>> bool(fem.Morley(fem.read_mesh("square:4")).method("hct").check_right_inverse())
    True
    """

    def __init__(
        self, mesh: Mesh | Plate, degree: int | None = None, *, solver: str = "auto"
    ) -> None:
        problem = problem_of_kind(mesh, Plate, "the Morley element")
        if degree is not None:
            raise InputError("the Morley element takes no degree: it is always quadratic")
        super().__init__(problem, 2, MorleyElement(), name="Morley", solver=solver)

    @property
    def nodes(self) -> np.ndarray:
        """The nodes z at which gradients are averaged: the mesh's vertices."""
        return self.mesh.points
