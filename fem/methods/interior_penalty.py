"""Interior penalty methods, from part III of the series (arXiv 1710.03452)."""

import warnings
from functools import cached_property, partial
from typing import Any

from scipy import sparse

from absqopt import Certificate, InputError, Method, Operator, Setting
from absqopt.toolkit import FORMS, Matrix, Rows, require_choice

from ..meshes.mesh import Mesh
from ..problems.defaults import problem_of_kind
from ..problems.plate import Plate
from ..problems.poisson import Poisson
from ..problems.problem import Problem
from ..spaces.basis import Basis
from ..spaces.dofs import Dofs
from ..spaces.face_terms import SYMMETRY_FACTORS
from ..spaces.nodes import LagrangeNodes
from ..spaces.space import energy_matrix
from .penalty_threshold import Threshold, certified_penalty, is_definite, least_coercive_penalty
from .polynomial_space import PolynomialSpace, require_penalty


class InteriorPenaltyMethod(Method):
    """It keeps the name of its form, whose face terms also take the boundary values."""

    def __init__(self, setting: Setting, b: Matrix, E: Operator, form: str) -> None:
        super().__init__(setting, b, E)
        self.penalty_form = form

    def table_rows(self) -> Rows:
        return [(k, self.penalty_form if k == "b" else v) for k, v in super().table_rows()]


class InteriorPenaltySpace(PolynomialSpace):
    """A `PolynomialSpace` whose norm penalises jumps: ã(s, σ) = Σ_K a_K(s, σ) + η J(s, σ).

    J(s, σ) = Σ_F h_F⁻¹ ∫_F [s][σ] over the interior and Dirichlet faces, times the harmonic mean
    of nᵀκn. For plates it takes [∂_n s] on the interior and clamped edges.

    `method` takes three more forms: b(s, σ) = ã(s, σ) − Σ_F ∫_F {κ∇s · n}[σ] + θ Σ_F ∫_F
    {κ∇σ · n}[s], where θ is −1 for "sip", the default, 0 for "iip" and 1 for "nip". "sip" warns if
    the penalty is not above `penalty_threshold`.

    - `penalty`: η, by default twice `penalty_threshold`, or 1 if that is 0.
    - `mesh`, `degree`, `basis`, `name`, `solver`: as for `PolynomialSpace`.
    """

    forms = (*SYMMETRY_FACTORS, *FORMS)

    def __init__(
        self,
        mesh: Mesh | Problem,
        degree: int,
        basis: Any,
        *,
        penalty: float | None = None,
        name: str = "S",
        solver: str = "auto",
    ) -> None:
        self._given_penalty = None if penalty is None else require_penalty(penalty)
        self.has_default_penalty = penalty is None
        if self._given_penalty == 0:
            raise InputError(
                "the penalty is part of the norm of this space, so it must be positive"
            )
        super().__init__(mesh, degree, basis, name=name, solver=solver)

    @property
    def penalty(self) -> float:
        """η."""
        return self._given_penalty or 2 * self.penalty_threshold or 1.0

    @property
    def norm_penalty(self) -> float:  # type: ignore[override]
        return self.penalty

    @property
    def penalty_threshold(self) -> float:
        """The least η above which the form "sip" is positive definite on this mesh."""
        return self._threshold.value

    def certify_penalty_threshold(self) -> Certificate:
        """An enclosure of `penalty_threshold` that is proved up to rounding."""
        return certified_penalty(self.face_terms, self._unpenalised("sip"), self._threshold)

    @cached_property
    def _threshold(self) -> Threshold:
        return least_coercive_penalty(self.face_terms, self._unpenalised("sip"))

    @cached_property
    def _cell_terms(self) -> Matrix:
        return energy_matrix(self, self)

    def assemble_gram(self) -> Matrix:
        return self._cell_terms + self.jump_term

    def classical_form(self, form: str | None) -> tuple[str, Operator]:
        require_choice("form of the classical method", form := form or "sip", SYMMETRY_FACTORS)
        return form, Operator(self.penalty_form(form).T, self, self.dual)

    def _method(self, setting: Setting, form: Any, E: Operator) -> Method:
        if isinstance(form, str) and form in SYMMETRY_FACTORS:
            return InteriorPenaltyMethod(setting, self.penalty_form(form), E, form)
        return super()._method(setting, form, E)

    def penalty_form(self, name: str) -> Matrix:
        # The matrix b(s_i, s_j) of "sip", "iip" or "nip".
        b = self._unpenalised(name) + self.jump_term
        if name == "sip" and not self._is_coercive(b):
            warnings.warn(
                f"the penalty {self.penalty:g} is not above the penalty threshold "
                f"{self.penalty_threshold:.10g}, so the form sip is not coercive on this mesh",
                stacklevel=2,
            )
        return b

    def _is_coercive(self, sip: Matrix) -> bool:
        if self._given_penalty is None or "_threshold" in vars(self):
            return self.penalty > self.penalty_threshold
        # A factorisation is cheaper than the eigenproblem, but a huge penalty defeats it.
        return is_definite(sip) or self.penalty > self.penalty_threshold

    def _unpenalised(self, name: str) -> Matrix:
        consistency = self.face_terms.consistency
        return self._cell_terms - (consistency - SYMMETRY_FACTORS[name] * consistency.T)


class DiscontinuousGalerkin(InteriorPenaltySpace):
    """The `InteriorPenaltySpace` of all piecewise polynomials of `degree`.

    `mesh` is a mesh or a `Poisson` problem. The coordinates are the values at `nodes[cell_nodes]`.

    >>> import fem
    >>> space = fem.DiscontinuousGalerkin(fem.read_mesh("square:4"), penalty=10)
    >>> round(space.penalty_threshold, 6), round(space.method(form="nip").constants().c_stab, 6)
    (2.964772, 1.456907)
    """

    def __init__(
        self,
        mesh: Mesh | Poisson,
        degree: int = 1,
        *,
        penalty: float | None = None,
        solver: str = "auto",
    ) -> None:
        problem = problem_of_kind(mesh, Poisson, "the discontinuous Galerkin space")
        basis, name = _DiscontinuousBasis(), f"DG_{degree}"
        super().__init__(problem, degree, basis, penalty=penalty, name=name, solver=solver)


class C0InteriorPenalty(InteriorPenaltySpace):
    """The `InteriorPenaltySpace` of the continuous piecewise polynomials of `degree`, for plates.

    `mesh` is a `Plate`, or a mesh in 2D, which stands for the clamped plate. The coordinates are
    the values at those of `nodes` that lie on no clamped or simply supported edge.

    >>> import fem
    >>> round(fem.C0InteriorPenalty(fem.read_mesh("square:2")).penalty_threshold, 6)
    0.923747
    """

    def __init__(
        self,
        mesh: Mesh | Plate,
        degree: int = 2,
        *,
        penalty: float | None = None,
        solver: str = "auto",
    ) -> None:
        problem = problem_of_kind(mesh, Plate, "the C⁰ interior penalty space")
        basis, name = _ContinuousBasis(), f"C0IP_{degree}"
        super().__init__(problem, degree, basis, penalty=penalty, name=name, solver=solver)


class _DiscontinuousBasis:
    """All nodal values on all cells."""

    def basis_on(self, nodes: LagrangeNodes) -> Basis:
        identity = sparse.eye_array(nodes.of_cell.size, format="csr")
        return Basis(identity, (), identity.copy, nodes.continuous_basis, is_definite=True)


class _ContinuousBasis:
    """The Lagrange basis, for a plate."""

    def basis_on(self, nodes: LagrangeNodes) -> Basis:
        p = nodes.degree
        values = (Dofs("vertices"), Dofs("faces", p - 2))
        unconstrained = partial(_continuous, nodes.problem.unconstrained(), p)
        return Basis(nodes.continuous_basis, values, unconstrained, is_definite=True)


def _continuous(problem: Problem, degree: int) -> Matrix:
    return LagrangeNodes(problem, degree).continuous_basis
