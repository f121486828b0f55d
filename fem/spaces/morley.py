"""The Morley space, with the spaces around it."""

import numpy as np
from scipy import sparse

from absqopt import InputError

from ..meshes.mesh import Mesh
from ..reference.plate_elements import hct_element, morley_element
from .broken import Broken
from .plate_numbering import PlateNumbering
from .plates import HCT, higher_hct, with_bubbles
from .space import FiniteElementSpace, require_mesh


class MorleySpace(FiniteElementSpace):
    def __init__(self, mesh: Mesh, degree: int | None = None, *, solver: str = "auto") -> None:
        if require_mesh(mesh).dim != 2:
            raise InputError(f"the Morley element needs triangles, but the mesh is {mesh.dim}D")
        if degree is not None:
            raise InputError("the Morley element takes no degree: it is always quadratic")
        element = morley_element()
        coefficients = PlateNumbering(mesh, element.dofs).coefficients
        super().__init__(mesh, element, coefficients, 2, "Morley", solver)
        self._cubic = HCT(mesh)
        self._hct_spaces: dict[int, FiniteElementSpace] = {3: self._cubic}
        self._bubble_spaces = {3: with_bubbles(self._cubic)}
        V = self._with_bubbles(3)
        self._broken = Broken(mesh, V.element)
        self._broken.admit(V, None)
        as_hct = hct_element(3).dofs.of(element)  # the cubic element has no interior dofs
        self._broken.admit(self, np.pad(as_hct, ((0, V.element.size - len(as_hct)), (0, 0))))

    def _hct(self, degree: int) -> FiniteElementSpace:
        """One object for each degree, which includes the cubic one."""
        if degree not in self._hct_spaces:
            self._hct_spaces[degree] = higher_hct(self._cubic, degree)
        return self._hct_spaces[degree]

    def _with_bubbles(self, degree: int) -> FiniteElementSpace:
        if degree not in self._bubble_spaces:
            hct = self._hct(degree)
            space = self._bubble_spaces[degree] = with_bubbles(hct)
            bubbles = sparse.eye_array(space.dim - hct.dim)
            cubic = self._hct(3)
            self._with_bubbles(3).include_in(
                space,
                lambda: sparse.block_diag([(hct.identity @ cubic.identity).matrix, bubbles], "csr"),
            )
        return self._bubble_spaces[degree]

    @property
    def nodes(self) -> np.ndarray:
        """The nodes z at which gradients are averaged: the mesh's vertices."""
        return self.mesh.points
