"""Any space of piecewise polynomials, and the methods (S, b, E) on it."""

import warnings
from dataclasses import replace
from functools import partial
from typing import Any

from absqopt import HilbertSpace, InputError, Method, Operator, Setting
from absqopt.toolkit import (
    FOREIGN_OPERATORS,
    FORMS,
    Rows,
    SchurDistance,
    StandInSetting,
    as_operator,
    require_choice,
    require_integer,
)

from ..expressions.scalars import finite_number
from ..meshes.listing import MeshWarning
from ..meshes.mesh import Mesh
from ..problems.defaults import any_problem
from ..problems.problem import Problem, is_same_mesh
from ..smoothers.computed import COMPUTED_SMOOTHERS, SWEEPING, ComputedSmoother
from ..smoothers.correction import corrected
from ..smoothers.stars import MAX_SWEEPS
from ..spaces.basis import as_basis
from ..spaces.conforming import ConformingSpace
from ..spaces.definiteness import require_norm
from ..spaces.duality import lower_distance
from ..spaces.lagrange import require_degree
from ..spaces.nodes import AVERAGINGS, Averaging, LagrangeNodes
from ..spaces.nonconforming import NonconformingSpace
from ..spaces.space import energy_matrix, on_problem
from .discretisation import discretisation_of
from .room import Request


class PolynomialSpace(NonconformingSpace):
    """Any space S of piecewise polynomials on which the broken energy is a norm.

    - `mesh`: a mesh, which stands for −Δu = f with u = 0 on its boundary, or a problem.
    - `degree`: the highest degree p of the polynomials.
    - `basis`: a `FiniteElement`, `JumpConditions`, or a matrix with a column for each basis
      function. The rows are the values at `nodes[cell_nodes]`, cell after cell, as in the
      `coefficients` of any such space of this degree on this mesh.
    - `name`: what output calls the space.
    - `solver`: that of `absqopt.HilbertSpace`, which this is.

    It keeps `problem`, `mesh`, `degree` and `coefficients`. A dependent basis is refused, and so is
    a space with a function of no energy.

    >>> import fem
    >>> midpoints = fem.FiniteElement([fem.Dofs("faces")])
    >>> space = fem.PolynomialSpace(fem.read_mesh("square:8"), 1, basis=midpoints)
    >>> round(space.method().constants().c_qopt, 6)
    3.657509
    """

    forms: tuple[str, ...] = FORMS
    has_default_penalty = False

    def __init__(
        self,
        mesh: Mesh | Problem,
        degree: int,
        basis: Any,
        *,
        name: str = "S",
        solver: str = "auto",
    ) -> None:
        problem = any_problem(mesh)
        self.discretisation = parts = discretisation_of(problem)
        degree = require_degree(degree, parts.degrees[0], parts.degrees[-1])
        self._request = Request(problem, len(problem.mesh.cells), degree)
        self._request.require_room()
        nodes = LagrangeNodes(problem, degree)
        super().__init__(nodes, as_basis(basis, nodes), str(name), solver, parts.surroundings)
        self._family = parts.family(degree)
        if problem is not mesh and any(dofs.order for dofs in self.basis.boundary_dofs):
            warnings.warn(
                f"{self.name} has degrees of freedom with derivatives, but a bare mesh stands for "
                f"{problem.title}; give fem.Plate(mesh) (--problem plate) for Δ²u = f, or "
                "fem.Poisson(mesh) (--problem poisson) to confirm",
                MeshWarning,
                stacklevel=2,
            )
        if self.mesh.is_cut and not self.basis.on_uncut_cells:
            warnings.warn(
                f"the space is defined on simplices, so it runs on the {len(self.mesh.cells)} "
                f"into which the {self.mesh.uncut} are cut",
                MeshWarning,
                stacklevel=2,
            )
        if not self.basis.is_definite:
            require_norm(self)

    def operators(self, averaging: Averaging = "simplified") -> Any:
        """The smoothers for the given averaging, and their ingredients."""
        return self._family(self, averaging)

    @property
    def smoothers(self) -> tuple[str, ...]:
        """The names that `method` accepts."""
        return (*self._family.SMOOTHERS, *COMPUTED_SMOOTHERS)

    @property
    def penalty(self) -> float | None:
        # η, where it is part of the norm.
        return self.norm_penalty or None

    def table_rows(self) -> Rows:
        own = [("penalty", f"{self.penalty:g}")] if self.penalty else []
        return [*super().table_rows(), *own]

    def default_sweeps(self, smoother: Any) -> int | None:
        rule = COMPUTED_SMOOTHERS[smoother].default_sweeps if smoother in SWEEPING else None
        return None if rule is None else rule(self._family, self)

    def default_form(self, smoother: Any) -> str:
        return own_form(smoother) or self.forms[0]

    def method(
        self,
        smoother: Any = None,
        averaging: Averaging = "simplified",
        form: Any = None,
        *,
        enrich: int | None = None,
        penalty: float | None = None,
        sweeps: int | None = None,
    ) -> Method:
        """The method (S, b, E) on this space.

        - `smoother`: one of `smoothers`; an operator from this space into a conforming one, on this
          mesh or a refinement of it; a matrix into `smoothing_space`; or a function that makes an
          operator or matrix from this space. The default is "paper", or for vector fields
          "divergence".
        - `averaging`: "simplified" (K_z is the lowest-numbered cell at z), "mean", "weighted" (the
          cells at z weigh by the trace of κ), an array with a cell K_z for each of `nodes`, or a
          function rank(z, K) of arrays of points and cell numbers: K_z is then the cell of lowest
          rank. "relaxed" and "projected" always start from "weighted".
        - `form`: "symmetric" ã(·,·), "overconsistent" ã(·,E·), "conforming" a(E·,E·), or the
          matrix b(s_i, s_j). The default is the first, and for "projected" the second.
        - `enrich`: the degree of the auxiliary spaces behind the bounds and the smoothers
          "optimal", "relaxed" and "projected".
        - `penalty`: η adds η Σ_F h_F⁻¹ ∫_F [s][σ] to the symmetric form, and leaves the norm as it
          is. Not for plates.
        - `sweeps`: the number of sweeps of "relaxed": by default 2 for degree 1, 4 for higher
          degrees and 6 for plates. "projected" takes at least 3, and more on thin cells if "paper"
          is no right inverse.
        """
        smoother = self.discretisation.default_smoother if smoother is None else smoother
        form = self.default_form(smoother) if form is None else form
        if isinstance(averaging, str):
            require_choice("averaging", averaging, AVERAGINGS)
        if isinstance(form, str):
            require_choice("form", form, self.forms)
        b, degree = self._form(form, penalty), self.enrichment(enrich)
        name = smoother if isinstance(smoother, str) else None
        self._require_fitting_options(name, averaging, sweeps)
        if name is not None and name in COMPUTED_SMOOTHERS:
            setting = self._setting(self._enriched(self.averaging_space, degree), degree)
            start = self.operators("weighted").smoother(self._family.RELAXED_FROM)
            count = self.default_sweeps(name) if sweeps is None else sweeps
            E = self._computed_smoother(COMPUTED_SMOOTHERS[name], start, setting, count)
            return self._method(setting, b, E)
        E = self._own(smoother) if name is None else self.operators(averaging).smoother(name)
        return self._method(self._setting(self._target(E), degree), b, E)

    def _method(self, setting: Setting, form: Any, E: Operator) -> Method:
        return Method(setting, form, E)

    def enrichment(self, enrich: int | None) -> int:
        least, default, greatest = self._family.enrichments(self.mesh.dim, self.degree)
        if enrich is None:
            return default
        degree = require_integer(f"enrich for {self.name} in {self.mesh.dim}D", enrich, least)
        if degree > greatest:
            raise InputError(
                f"enrich {degree} is over the limit of {greatest}, beyond which rounding spoils "
                "the bounds; no option raises this limit"
            )
        return degree

    def _form(self, form: Any, penalty: float | None) -> Any:
        if penalty is None:
            return form
        if self.penalty is not None:
            raise InputError(
                f"the penalty is part of the norm of {self.name}: give it when you make the space"
            )
        if not self.discretisation.takes_penalty:
            raise InputError(
                f"the penalty is defined for Crouzeix-Raviart spaces and others for the Poisson "
                f"problem, not for {self.name} and {self.problem.title}"
            )
        if not isinstance(form, str) or form != "symmetric":
            raise InputError("a penalty is added to the form 'symmetric' and to no other")
        return self.gram + require_penalty(penalty) * self.face_terms.penalty

    def _require_fitting_options(
        self, name: str | None, averaging: Averaging, sweeps: int | None
    ) -> None:
        if name is not None:
            require_choice(f"{self.name} smoother", name, self.smoothers)
        if sweeps is not None:
            require_sweeping([name])
            if require_integer("sweeps", sweeps, 0) > MAX_SWEEPS:
                raise InputError(
                    f"{sweeps} sweeps are over the limit of {MAX_SWEEPS}; use 'optimal'"
                )
        if name is None and not (isinstance(averaging, str) and averaging == "simplified"):
            raise InputError("a smoother of your own takes its averaging from operators(averaging)")
        if name in (*COMPUTED_SMOOTHERS, "bubble") and not isinstance(averaging, str):
            raise InputError(f"the smoother {name!r} makes no use of a choice of K_z")

    def _computed_smoother(
        self, kind: ComputedSmoother, start: Operator, setting: StandInSetting, sweeps: int | None
    ) -> Operator:
        E = kind.sweep(start, setting.coupling, sweeps) if kind.sweep else setting.right_inverse()
        return E if kind.form else corrected(E, start, setting)

    def _own(self, smoother: Any) -> Operator:
        if callable(smoother) and not isinstance(smoother, FOREIGN_OPERATORS):
            smoother = smoother(self)
        if not isinstance(smoother, Operator):
            return as_operator(smoother, self, self.smoothing_space, "the smoother")
        if smoother.domain not in self.superspaces():
            raise InputError(
                f"a smoother must act on this very space; this one acts on {smoother.domain}, "
                "which is another object"
            )
        return smoother @ self.identity

    def _target(self, E: Operator) -> ConformingSpace:
        """The smallest conforming space at hand that holds the smoother's range and S ∩ V."""
        for V in E.codomain.superspaces():
            if isinstance(V, ConformingSpace):
                on_problem(self, V.problem)  # refuses a space of another problem
                is_refined = not is_same_mesh(V.mesh, self.mesh)
                return V.enriched(self.degree if is_refined else self.smoothing_space.degree)
        raise InputError(
            f"a smoother must map into {self.smoothing_space} or another conforming space, such "
            f"as fem.Lagrange or fem.HCT; this one maps into {E.codomain}"
        )

    def _setting(self, V: ConformingSpace, degree: int) -> StandInSetting:
        return StandInSetting(
            V,
            self,
            partial(energy_matrix, self),
            partial(self._enriched, V, degree),
            partial(self._lower_distance, degree),
            self.conforming_part,
            scale=self.distance_scale,
        )

    @property
    def distance_scale(self) -> HilbertSpace:
        # The norm on the coordinates in which distances to V are told from 0.
        return self

    def _enriched(self, V: ConformingSpace, degree: int) -> ConformingSpace:
        replace(self._request, cells=len(V.mesh.cells)).require_room(degree)
        return V.enriched(degree)

    def _lower_distance(self, degree: int) -> SchurDistance:
        self._request.require_room(degree)
        return lower_distance(self, self.discretisation.dual_fields(self.problem, degree))


def own_form(smoother: Any) -> str | None:
    """The default form of a smoother that has one."""
    is_computed = isinstance(smoother, str) and smoother in COMPUTED_SMOOTHERS
    return COMPUTED_SMOOTHERS[smoother].form if is_computed else None


def require_sweeping(smoothers: list[Any]) -> None:
    if not any(smoother in SWEEPING for smoother in smoothers):
        raise InputError(f"sweeps belong to the smoother {' or '.join(map(repr, SWEEPING))} alone")


def require_penalty(penalty: Any) -> float:
    try:
        if (value := finite_number(penalty, "the penalty")) >= 0:
            return value
    except InputError:
        pass
    raise InputError(f"the penalty must be a finite number, at least 0, not {penalty!r}")
