"""The `Definition`s of the Morley space and of the spaces of interior penalty methods."""

from dataclasses import replace
from functools import partial

from scipy import sparse

from absqopt.toolkit import Matrix

from ..problems.problem import Problem
from .basis import Basis
from .definitions import FiniteElement
from .dofs import Dofs
from .nodes import LagrangeNodes


class MorleyElement(FiniteElement):
    def __init__(self) -> None:
        super().__init__([Dofs("vertices"), Dofs("faces", derivative="normal")])

    def basis_on(self, nodes: LagrangeNodes) -> Basis:
        # A Morley function without energy is affine, and the plate's support holds those.
        return replace(super().basis_on(nodes), is_definite=True)


class DiscontinuousBasis:
    """All nodal values on all cells."""

    def basis_on(self, nodes: LagrangeNodes) -> Basis:
        identity = sparse.eye_array(nodes.of_cell.size, format="csr")
        return Basis(identity, (), identity.copy, nodes.continuous_basis, is_definite=True)


class ContinuousBasis:
    """The Lagrange basis, for a plate."""

    def basis_on(self, nodes: LagrangeNodes) -> Basis:
        p = nodes.degree
        values = (Dofs("vertices"), Dofs("faces", p - 2))
        unconstrained = partial(_continuous, nodes.problem.unconstrained(), p)
        return Basis(nodes.continuous_basis, values, unconstrained, is_definite=True)


def _continuous(problem: Problem, degree: int) -> Matrix:
    return LagrangeNodes(problem, degree).continuous_basis
