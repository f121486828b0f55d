"""The Poisson problem with a coefficient and mixed boundary conditions."""

from typing import Any

import numpy as np

from absqopt import InputError
from absqopt.toolkit import Rows

from ..meshes.mesh import Mesh
from .coefficient import cell_coefficients
from .faces import Where, select_faces, share_of_boundary
from .problem import Problem, note_unused_neumann_marks, require_mesh


class Poisson(Problem):
    """The problem −div(κ∇u) = f, with a(u, v) = ∫ κ∇u · ∇v and u = 0 on the Dirichlet faces.

    - `mesh`: a `Mesh`, kept as an attribute.
    - `coefficient`: κ, which is constant on each cell, and a positive number or a symmetric
      positive definite matrix there. Give one for all cells, an array with one for each cell, an
      expression, a nested list of expressions, a callable of points of shape (n, d), or a mapping
      from labels of regions to any of these; regions not named have 1. Expressions and callables
      are taken at the centres of the cells.
    - `neumann`: the boundary faces on which u is free; the others are Dirichlet faces. Give the
      label of a boundary part, a condition on the centres of the faces (an expression or a
      callable), a mask over `mesh.faces`, or a list of these.

    >>> import fem
    >>> problem = fem.Poisson(fem.read_mesh("square:4"), "1 + 9999*(x > 0.5)", neumann="top")
    >>> fem.CrouzeixRaviart(problem).dim
    44
    """

    name, title, equation = "poisson", "the Poisson problem", "−div(κ∇u) = f"
    order = 1

    def __init__(self, mesh: Mesh, coefficient: Any = None, neumann: Where = None) -> None:
        require_mesh(mesh, "a problem")
        is_dirichlet = mesh.is_boundary_face & ~select_faces(mesh, neumann, "Neumann faces")
        if not is_dirichlet.any():
            raise InputError(
                "every boundary face is a Neumann face, so constants have no energy and the "
                "energy is no norm: leave at least one Dirichlet face"
            )
        super().__init__(mesh, cell_coefficients(mesh, coefficient), is_dirichlet[None])
        note_unused_neumann_marks(mesh, is_dirichlet, "neumann")

    @property
    def coefficient(self) -> np.ndarray:
        """κ on each cell, of shape (m,) or (m, d, d)."""
        return self.material[:, 0, 0] if self.material.shape[-1] == 1 else self.material

    @property
    def is_neumann_face(self) -> np.ndarray:
        """A mask over `mesh.faces`."""
        return self.mesh.is_boundary_face & ~self.is_fixed[0]

    @property
    def contrast(self) -> float:
        """The largest eigenvalue of κ on any cell over the smallest."""
        values = self.principal_stiffnesses()
        return float(values.max() / values.min())

    def arguments(self) -> dict[str, Any]:
        faces = {"neumann": self.is_neumann_face} if self.is_neumann_face.any() else {}
        return {"coefficient": self.coefficient} | faces

    def figures(self) -> dict[str, float]:
        return {"contrast": self.contrast}

    def describe(self) -> Rows:
        values, rows = self.principal_stiffnesses(), [*super().describe()]
        low, high = values.min(), values.max()
        if (values != 1).any():
            kind = "" if values.shape[1] == 1 else "eigenvalues "
            span = f"{low:g}" if low == high else f"from {low:g} to {high:g}"
            rows.append(("coefficient", kind + span))
        if self.is_neumann_face.any():
            rows.append(("Neumann faces", share_of_boundary(self.mesh, self.is_neumann_face)))
        return rows
