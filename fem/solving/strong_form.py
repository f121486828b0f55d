"""The density and the flux of an exact solution, which are what the classical method can take."""

from typing import NamedTuple

import numpy as np

from absqopt import InputError

from ..expressions.fields import Field, SideBySide
from ..reference.quadrature import simplex_rule
from ..spaces.space import FiniteElementSpace
from .functionals import Functional, integrate_against_basis, integrate_on_side
from .quadrature.regions import coordinate_noise
from .sides import sides
from .tolerances import SUM_NOISE


class Term(NamedTuple):
    """`matrices[K]` times a `field`, whose derivatives of the problem's order are `derivatives`."""

    matrices: np.ndarray
    field: Field
    derivatives: Field


class StrongForm:
    """Of the load ∫ T : D^k v, where the stress T is a sum of terms.

    The density is (−1)^k div^k T, and the flux is T n.
    """

    def __init__(self, terms: list[Term], S: FiniteElementSpace) -> None:
        self.S, balance = S, S.problem.equation.split(", ")[-1]
        self.name = f"the density {balance.removesuffix(' = f')}"
        self.stress = np.concatenate([term.matrices for term in terms], axis=2)
        self.fields = SideBySide([term.field for term in terms])
        self.derivatives = SideBySide([term.derivatives for term in terms])
        rows = self.stress.reshape(len(self.stress), S.problem.components, S.mesh.dim**S.order, -1)
        self.divergence = (-1) ** S.order * rows.mT.reshape(*rows.shape[:2], -1)

    def in_place_of(self, weak: Functional) -> np.ndarray:
        """The load on the basis of S, once it is shown to be `weak` on that conforming space."""
        S, V = self.S, weak.space
        # The terms of a harmonic u cancel, and quadrature cannot integrate the noise they leave.
        if self._has_no_density() and _agree(weak, self._flux(V)):
            return self._flux(S).vector
        if not _agree(weak, self._density(V) + self._flux(V)):
            raise InputError(
                f"the classical method takes densities only, and {self.name} is not the whole "
                "load: a kink, a singularity, a jump of the flux or the pressure, or a moment on "
                "an edge adds a line or point load; a method with a smoother takes it"
            )
        return (self._density(S) + self._flux(S)).vector

    def _has_no_density(self) -> bool:
        """Whether it is rounding noise beside its terms at some points of every cell."""
        mesh = self.S.mesh
        points = simplex_rule(mesh.dim, 3)[0] @ mesh.points[mesh.cells]
        with np.errstate(all="ignore"):
            values = self.derivatives(points.reshape(-1, mesh.dim)).reshape(*points.shape[:2], -1)
            densities = np.abs(values @ self.divergence.mT).max(axis=(1, 2))
            sizes = np.abs(values).max(axis=1, keepdims=True) @ np.abs(self.divergence.mT)
            return bool((densities <= SUM_NOISE * sizes.max(axis=(1, 2))).all())

    def _density(self, space: FiniteElementSpace) -> Functional:
        return integrate_against_basis(
            space, self.derivatives, 0, self.name, mixing=self.divergence
        )

    def _flux(self, space: FiniteElementSpace) -> Functional:
        problem, zeros = space.problem, np.zeros((len(space.mesh.cells), space.element.size))
        total = Functional(space, zeros, zeros)
        for side in sides(space.mesh, ~problem.is_fixed[0]):
            if (mixing := problem.conormals(side.outward(1)) @ self.stress).any():
                total += integrate_on_side(space, self.fields, "the flux", side, mixing)
        return total


def _agree(weak: Functional, strong: Functional) -> bool:
    noise, weights = SUM_NOISE + coordinate_noise(weak.space.mesh), 1 / weak.space.basis_norms
    allowed = 10 * (weak.uncertainty(noise) + strong.uncertainty(noise))
    return bool(np.abs(weak.vector - strong.vector) @ weights <= allowed @ weights)
