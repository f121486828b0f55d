"""Continuous piecewise polynomials that vanish on the Dirichlet faces."""

import itertools
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from absqopt import InputError
from absqopt.toolkit import Matrix, require_integer, require_memory

from ..meshes.mesh import Mesh
from ..problems.defaults import problem_of_kind
from ..problems.poisson import Poisson
from ..problems.problem import Problem
from .conforming import ConformingSpace
from .nodes import Averaging, LagrangeNodes
from .space import Functions

# Equispaced nodes cost digits as the degree grows; docs/mathematics.md has the measurements.
MAX_DEGREE = 12
MAX_ENRICHMENT = MAX_DEGREE + 3


class Lagrange(ConformingSpace):
    """The continuous piecewise polynomials of `degree` in V.

    `mesh` is a mesh or a `Poisson` problem. The coordinates are the values at `nodes`.

    >>> import fem
    >>> fem.Lagrange(fem.read_mesh("square:2"), 1).nodes
    array([[0.5, 0.5]])
    """

    def __init__(self, mesh: Mesh | Problem, degree: int = 1) -> None:
        problem = problem_of_kind(mesh, Poisson, "the Lagrange space")
        greatest = max(MAX_ENRICHMENT, MAX_DEGREE + problem.mesh.dim - 1)
        self.degree = require_degree(degree, 1, greatest)
        require_room(problem.mesh, self.degree)
        self.numbering = nodes = LagrangeNodes(problem, self.degree)
        self.relatives = {(self.degree, False): self}
        super().__init__(problem, nodes.element, nodes.continuous_basis, f"Lagrange_{degree}")

    @property
    def nodes(self) -> np.ndarray:
        """The Lagrange nodes that lie on no Dirichlet face.

        The vertices come first, in their order; then the nodes inside the edges (in 2D in the order
        of `mesh.faces`), and so on.
        """
        return self.numbering.points[self.numbering.is_free]

    def enriched(self, degree: int) -> "Lagrange":
        degree = max(degree, self.degree)
        return relative(self, (degree, False), partial(Lagrange, self.problem, degree))

    def interpolation_matrix(
        self, source: Functions, averaging: Averaging = "simplified"
    ) -> Matrix:
        return self.numbering.values_of(source, averaging)


def relative(space: Any, kind: tuple[int, bool], make: Callable[[], Any]) -> Any:
    """The one among `space.relatives` of a kind: its degree, and whether it lives on the split.

    There is one object for each kind, so that operators into any of them can be added.
    """
    if kind not in (relatives := space.relatives):
        relatives[kind] = new = make()
        new.relatives = relatives
        for low, high in itertools.permutations(relatives, 2):
            if kind in (low, high) and low[0] <= high[0] and low[1] <= high[1]:
                small, large = relatives[low], relatives[high]
                small.include_in(large, partial(large.interpolation_matrix, small))
    return relatives[kind]


def require_degree(degree: int, least: int, greatest: int) -> int:
    degree = require_integer("the degree", degree, least)
    if degree > greatest:
        raise InputError(
            f"degree {degree} is over the limit of {greatest}, beyond which rounding takes "
            "‖ΠE − id‖ to 1e-9; no option raises this limit"
        )
    return degree


def require_room(mesh: Mesh, degree: int) -> None:
    size = math.comb(degree + mesh.dim, mesh.dim)
    # The stiffness matrix while it is assembled, and the reference products behind it.
    entries = (len(mesh.cells) + 3 * mesh.dim**2) * size**2
    require_memory(20 * entries, f"a space of degree {degree} on {len(mesh.cells)} cells")
