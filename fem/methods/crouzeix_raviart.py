"""Crouzeix-Raviart and Gauss-Legendre methods for the Poisson problem."""

from collections.abc import Callable, Mapping
from typing import ClassVar

from absqopt.toolkit import Matrix

from ..smoothers.crouzeix_raviart import CrouzeixRaviartOperators
from ..spaces.crouzeix_raviart import MAX_DEGREE, CrouzeixRaviartSpace
from ..spaces.moments import jump_penalty
from ..spaces.nodes import Averaging
from ..spaces.space import FiniteElementSpace
from .nonconforming import NonconformingSpace


class CrouzeixRaviart(CrouzeixRaviartSpace, NonconformingSpace):
    """A space S between the Lagrange space and CR_p, for −Δu = f with u = 0 on the boundary.

    `basis="local"` is all of CR_p in 2D and for p = 1, and otherwise a subspace with a local
    basis. For p = 1 the coordinates are the means on the interior faces, in the order of
    `mesh.faces`. `basis="full"` is all of CR_p, on small meshes. A matrix gives any other S: its
    columns hold the values of the basis functions at `nodes[cell_nodes]`, as `coefficients` does.
    `solver` is that of `absqopt.HilbertSpace`, which this is. It also has `mesh` and `degree`.
    """

    _SMOOTHERS: ClassVar[Mapping[str, str]] = {"paper": "E_p", "bubble": "B_p", "averaging": "A_p"}
    _RELAXED_FROM = "E_p"

    def operators(self, averaging: Averaging = "simplified") -> CrouzeixRaviartOperators:
        """A_p, Q_F, Q_K, B_p, E_p and the moments, for the given averaging."""
        return CrouzeixRaviartOperators(self, averaging)

    @property
    def smoothing_space(self) -> FiniteElementSpace:
        """The Lagrange space of degree p + d − 1. Coordinates are the values at its `nodes`.

        These are the interior vertices in their order, then the nodes inside the interior edges (in
        2D in the order of `mesh.faces`), and so on.
        """
        return self._lagrange(self._smoothing_degree)

    def _enrichments(self) -> tuple[int, int, int]:
        d, least = self.mesh.dim, self._smoothing_degree
        return least, self.degree + 3 if d == 2 else least, max(MAX_DEGREE + 3, least)

    @property
    def _default_sweeps(self) -> int:
        return 2 if self.degree == 1 else 4

    def _conforming_spaces(self, degree: int) -> list[Callable[[], FiniteElementSpace]]:
        return [lambda: self._lagrange(degree)]

    def _conforming_part(self) -> FiniteElementSpace:
        return self._lagrange(self.degree)

    def _jump_penalty(self) -> Matrix:
        return jump_penalty(self)


GaussLegendre = CrouzeixRaviart
