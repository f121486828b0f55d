"""The spaces in which sums of functions of different spaces on one mesh lie."""

import numpy as np
from scipy import sparse

from absqopt import InputError

from ..problems.problem import is_same_mesh
from ..reference.element import Element, SumElement
from ..reference.lagrange import lagrange_element
from ..reference.vectors import vector_element
from ..spaces.space import FiniteElementSpace


class SumSpace(FiniteElementSpace):
    """Discontinuous polynomials of `degree`, plus the functions of `macro_elements`, on the mesh of
    the space `like`. The energy is only a seminorm here.

    All polynomial terms share one basis, so the energy of a small difference keeps its digits.
    """

    def __init__(
        self, like: FiniteElementSpace, degree: int, macro_elements: list[Element]
    ) -> None:
        self.polynomials = lagrange_element(like.mesh.dim, degree)
        self.macro_elements = macro_elements
        scalar = (
            SumElement([self.polynomials, *macro_elements]) if macro_elements else self.polynomials
        )
        element = vector_element(scalar, like.problem.components)
        identity = sparse.eye_array(len(like.mesh.cells) * element.size, format="csr")
        super().__init__(like.problem, element, identity, "discontinuous functions")

    def embed(self, space: FiniteElementSpace, local: np.ndarray) -> np.ndarray:
        """The coordinates of the function that has the coefficients `local[K]` in `space`."""
        local = local.reshape(-1, space.element.scalar.size)
        blocks = {part: np.zeros((len(local), part.size)) for part in _parts(self)}
        ends = np.cumsum([part.size for part in _parts(space)])
        for part, block in zip(_parts(space), np.split(local, ends[:-1], axis=1), strict=True):
            if part in blocks:
                blocks[part] += block
            else:
                blocks[self.polynomials] += block @ part.tabulate(self.polynomials.nodes)[..., 0].T
        return np.hstack(list(blocks.values())).ravel()


class LiftedSpace(FiniteElementSpace):
    """`base` and one more function, with the nodal values `lifting`, that has boundary values."""

    def __init__(self, base: FiniteElementSpace, lifting: np.ndarray) -> None:
        self.base, self.lifting = base, lifting
        both = sparse.hstack([base.coefficients, sparse.csr_array(lifting[:, None])], format="csr")
        super().__init__(base.problem, base.element, both, f"{base.name} with boundary values")


def sum_space(first: FiniteElementSpace, second: FiniteElementSpace) -> SumSpace:
    """A space that holds the functions of both: one of the two, if that does."""
    if not is_same_mesh(first.mesh, second.mesh):
        raise InputError("functions can be added only if they live on the same mesh")
    if not first.problem.is_same(second.problem):
        raise InputError(f"{first.name} and {second.name} belong to different problems")
    parts = dict.fromkeys(_parts(first) + _parts(second))
    degree = max((part.degree for part in parts if len(part.pieces) == 1), default=1)
    macro_elements = [part for part in parts if len(part.pieces) > 1]
    for space in (first, second):
        if isinstance(space, SumSpace) and (
            space.polynomials.degree,
            len(space.macro_elements),
        ) == (degree, len(macro_elements)):
            return space
    return SumSpace(first, degree, macro_elements)


def _parts(space: FiniteElementSpace) -> list[Element]:
    if isinstance(space, SumSpace):
        return [space.polynomials, *space.macro_elements]
    return [space.element.scalar]
