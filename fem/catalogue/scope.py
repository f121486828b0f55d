"""The equation and the cells for which an element is meant."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

import fem
from absqopt import InputError

from .boxes import skewness

# A cell whose vertices are off by more than this, in its own coordinates, is no parallelogram.
# Text files keep as few as six digits, and a cell may be a hundredth of the domain.
PARALLEL = 1e-4


@dataclass(frozen=True)
class Scope:
    """In 3D, quadrilaterals stand for hexahedra, and parallelograms for parallelepipeds.

    An element for simplices takes any mesh, and runs on its cut.
    """

    name: str
    problem: type[fem.Poisson] | type[fem.Plate]
    cells: Literal["simplices", "quadrilaterals", "parallelograms"]

    def problem_on(self, given: fem.Mesh | fem.Poisson | fem.Plate) -> fem.Poisson | fem.Plate:
        """The given problem, or the default one on a mesh, if the element is meant for it."""
        problem = self.problem(given) if isinstance(given, fem.Mesh) else given
        if not isinstance(problem, self.problem):
            raise InputError(
                f"the {self.name} element needs a fem.Mesh or the problem "
                f"fem.{self.problem.__name__}, not {type(given).__name__}"
            )
        if self.cells != "simplices":
            self._require_cells(problem.mesh)
        return problem

    def _require_cells(self, mesh: fem.Mesh) -> None:
        cells, dim = mesh.uncut.cells, mesh.dim
        counts = (cells >= 0).sum(axis=1)
        is_fit = counts == 2**dim
        if self.cells == "quadrilaterals":
            meant = "quadrilaterals, hexahedra and simplices"
            is_fit |= counts == dim + 1
        else:
            meant = "parallelepipeds" if dim == 3 else "parallelograms"
            if is_fit.all():
                is_fit = skewness(mesh.uncut.points[cells]) <= PARALLEL
        for cell in np.flatnonzero(~is_fit)[:1]:
            family = "hexes" if dim == 3 else "quads"
            centre = ", ".join(f"{x:.12g}" for x in mesh.uncut.centres[cell])
            raise InputError(
                f"the {self.name} element is meant for {meant}, as in {family}:N, but the mesh "
                f"has {mesh.uncut}, and cell {cell} (centre ({centre})) is none"
            )
