"""The Crouzeix-Raviart space for Stokes flow, after Verfürth and Zanotti (arXiv 1812.04889)."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

from absqopt import Check, Constants, InputError, Kernel, Method, Operator

from ..problems.stokes import Stokes
from ..reference.lagrange import lagrange_element
from ..smoothers.computed import ComputedSmoother
from ..smoothers.vectors import StokesOperators
from ..spaces.divergence import Pressures, whole_divergence
from .stokes_method import OptimalSmoother, StokesMethod, StokesSetting, with_pressure
from .vectors import VectorCrouzeixRaviart, VectorDiscretisation


class StokesSpace(VectorCrouzeixRaviart):
    """All of CR_p^d. The S of its methods is `solenoidal`, the kernel of `divergence`."""

    problem: Stokes

    @cached_property
    def pressures(self) -> Pressures:
        return Pressures(self.problem, lagrange_element(self.mesh.dim, self.degree - 1))

    @cached_property
    def divergence(self) -> Operator:
        return self.pressures.divergence(self)

    @cached_property
    def solenoidal(self) -> Kernel:
        S = Kernel(self.divergence, f"divergence-free {self.name}", solver=self.backend.choice)
        if not S.dim:
            raise InputError(f"{self.name} has no divergence-free field on this mesh; refine it")
        return S

    @cached_property
    def inf_sup(self) -> float:
        """β, for the pressures that have the mean 0 unless there are Neumann faces."""
        count = self.pressures.dim - (not self.problem.is_neumann_face.any())
        return self.solenoidal.least_gain() if self.dim - self.solenoidal.dim >= count else 0.0

    def _setting(self, V: Any, degree: int) -> StokesSetting:
        return StokesSetting(super()._setting(V, degree), degree)

    def _method(self, setting: Any, form: Any, E: Operator) -> Method:
        return StokesMethod(setting, form, E)

    def _computed_smoother(
        self, kind: ComputedSmoother, start: Operator, setting: Any, sweeps: int | None
    ) -> Operator:
        """They all change `divergence` by divergence-free fields alone."""
        if kind.sweep is None:
            return OptimalSmoother(setting, start)
        return kind.sweep(start, setting.whole.coupling, sweeps, whole_divergence(setting.whole.V))


class StokesDiscretisation(VectorDiscretisation):
    def family(self, degree: int) -> type[StokesOperators]:
        return StokesOperators

    def smoother(self, method: Any) -> Operator:
        return method.smoother

    def exported(self, method: Any) -> dict[str, Operator]:
        return method.whole_operators()

    def figures(self, method: Any) -> dict[str, tuple[str, float]]:
        return {
            "inf_sup": ("inf-sup β", method.inf_sup()),
            "smoother_norm": ("‖E‖", method.smoother_norm()),
        }

    def checks(self, method: Any) -> dict[str, Check]:
        return {"divergence": method.check_divergence()}

    def amended(self, constants: Constants, checks: Mapping[str, Check]) -> Constants:
        return with_pressure(constants, checks["divergence"])
