"""Pressure-robust methods for Stokes flow, after Verfürth and Zanotti (arXiv 1812.04889)."""

import dataclasses
import math
from collections.abc import Mapping
from functools import cached_property, partial
from typing import Any

from absqopt import (
    Bounds,
    Certificate,
    Check,
    Constants,
    Extremals,
    InputError,
    Kernel,
    Method,
    Operator,
)
from absqopt.toolkit import (
    SchurDistance,
    StandInSetting,
    as_operator,
    check_vanishing,
    require_integer,
)

from ..reference.lagrange import lagrange_element
from ..smoothers.projected import project
from ..smoothers.relaxed import relax
from ..spaces.divergence import Pressures, Solenoidal, whole_divergence
from ..spaces.duality import lower_distance
from ..spaces.space import energy_matrix
from ..spaces.vectors import VectorLagrange
from .room import Request
from .vectors import VectorCrouzeixRaviart, VectorDiscretisation

DIVERGENCE_FREE = "Eσ is divergence-free"


class StokesSpace(VectorCrouzeixRaviart):
    """All of CR_p^d. The S of its methods is `solenoidal`, the kernel of `divergence`."""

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
        count = self.pressures.dim - (not self.problem.component.is_neumann_face.any())
        return self.solenoidal.least_gain() if self.dim - self.solenoidal.dim >= count else 0.0

    def kernel_in(self, V: VectorLagrange) -> Solenoidal:
        if V not in self._kernels:
            self._kernels[V] = Solenoidal(V)
        return self._kernels[V]

    @cached_property
    def _kernels(self) -> dict[VectorLagrange, Solenoidal]:
        return {}

    def _setting(self, V: Any, degree: int) -> "StokesSetting":
        return StokesSetting(self, self.kernel_in(V), degree)

    def _method(self, setting: Any, form: Any, E: Operator) -> Method:
        return StokesMethod(setting, form, E)

    def _computed_smoother(self, name: str, setting: Any, sweeps: int | None) -> Operator:
        """They all change `divergence` by divergence-free fields alone."""
        V, start = setting.V, self.operators("weighted").E_div
        if name == "optimal":
            return _Extension(setting, start)
        sweeps = require_integer(
            "sweeps", self.default_sweeps(name) if sweeps is None else sweeps, 0
        )
        sweep = {"relaxed": relax, "projected": project}[name]
        return sweep(start, setting.whole_coupling, sweeps, whole_divergence(V.fields))


class StokesSetting(StandInSetting):
    """S and V hold divergence-free fields. For a smoother that has others, V is all `fields`."""

    def __init__(self, space: StokesSpace, V: Solenoidal | VectorLagrange, enrich: int) -> None:
        self.space, self.enrich = space, enrich
        self.fields = V.fields if isinstance(V, Solenoidal) else V
        super().__init__(V, space.solenoidal, self._coupling, self._richer, self._lower_distance)

    @cached_property
    def whole_coupling(self) -> Operator:
        return self._coupling_of(self.fields)

    def _coupling_of(self, fields: VectorLagrange) -> Operator:
        return Operator.of_matrix(energy_matrix(self.space, fields), fields, self.space.dual)

    def _coupling(self, W: Any) -> Operator:
        C = self.whole_coupling if W is self.V else self._coupling_of(W.fields)
        return self.space.solenoidal.embedding.dual @ (C @ W.identity)

    def _richer(self) -> Solenoidal:
        Request(self.space.problem, len(self.space.mesh.cells), self.space.degree).require_room(
            self.enrich
        )
        rich = self.space.kernel_in(self.fields.enriched(self.enrich))
        if isinstance(self.V, Solenoidal) and rich is not self.V:
            self.V.include_in(rich, partial(rich.of_fields.dot, self.V.identity))
        return rich

    def _lower_distance(self) -> SchurDistance:
        space = self.space
        W = space.discretisation.dual_fields(space.problem, self.enrich)
        return lower_distance(space, W, space.solenoidal.embedding)


class _Extension(Operator):
    """The least right inverse on S, and on all of CR_p^d the same change of `start`."""

    def __init__(self, setting: StokesSetting, start: Operator) -> None:
        self.on_kernel, V = setting.right_inverse(), setting.V
        into_fields = setting.fields.identity @ V.identity
        change = (self.on_kernel @ setting.projection - V.identity) @ into_fields.hilbert_adjoint
        whole = (setting.fields.identity + into_fields @ change) @ start.matrix_free()
        super().__init__(whole.map, whole.domain, whole.codomain)


class StokesMethod(Method):
    """A `Method` on the divergence-free fields of `space`. Its `smoother` acts on all of that."""

    def __init__(self, setting: StokesSetting, form: Any, smoother: Operator) -> None:
        self.space, self.smoother = setting.space, setting.fields.identity @ smoother
        S, self._on_kernel = self.space.solenoidal, self.space.solenoidal.restricted(self.smoother)
        if not isinstance(form, str):
            form = (
                S.embedding.dual @ as_operator(form, self.space, self.space.dual, "b") @ S.identity
            )
        wide = StokesSetting(self.space, setting.fields, setting.enrich)
        self._with_all_fields = partial(Method, wide, form, self._on_kernel)
        if isinstance(smoother, _Extension):
            E = smoother.on_kernel
        elif self.check_divergence():
            E = setting.V.of_fields @ self._on_kernel
            E.norm_hint = self._on_kernel.norm_hint
        else:
            setting, E = wide, self._on_kernel
        super().__init__(setting, form, E)

    def constants(self, *, certify: bool = False) -> Constants:
        """As for any `Method`. They are infinite unless `check_divergence` holds."""
        if certify and self.check_overconsistency():  # only norms count, so V may be any superspace
            constants = self._with_all_fields().constants(certify=True)
        else:
            constants = super().constants(certify=certify)
        return with_pressure(constants, self.check_divergence())

    def extremals(self) -> Extremals:
        if not self.check_divergence():
            raise InputError(
                "the method is not pressure-robust, so it has no worst-case velocity: a pressure "
                "alone makes its error as large as you like"
            )
        return super().extremals()

    def inf_sup(self) -> float:
        """β = inf_q sup_σ ∫ q div_h σ / (‖q‖ ‖∇_h σ‖), over the discrete pressures and CR_p^d."""
        return self.space.inf_sup

    def smoother_norm(self) -> float:
        """‖E‖ on all of CR_p^d, which bounds the error of the pressure."""
        return self.smoother.norm()

    def check_divergence(self) -> Check:
        """div Eσ = 0 on S, which makes the method pressure-robust. The defect is ‖div E‖ there."""
        return self._divergence

    def check_divergence_preservation(self) -> Check:
        """div Eσ = div_h σ on all of CR_p^d. The defect is the norm of the difference."""
        change = self._divergence_of_fields @ self.smoother
        change -= change.codomain.dual.divergence(self.space)
        return check_vanishing("div Eσ = div_h σ", change, self.smoother)

    @cached_property
    def _divergence(self) -> Check:
        E = self._on_kernel
        return check_vanishing(DIVERGENCE_FREE, self._divergence_of_fields @ E, E)

    @property
    def _divergence_of_fields(self) -> Operator:
        return whole_divergence(self.smoother.codomain).matrix_free()


def with_pressure(constants: Constants, divergence: Check) -> Constants:
    """What is left of the constants if the load may have a gradient in it."""
    if divergence.holds:
        return constants
    names, defect = ("c_stab", "c_qopt", "delta"), f"(defect {divergence.defect:.3g})"
    bounds = {name: pair for name, pair in constants.bounds.items() if name not in names}
    values = dict.fromkeys(names, math.inf)
    reason = (
        f"the method is not pressure-robust: div Eσ ≠ 0 for some σ in S {defect}, so the error of "
        "the velocity grows with the pressure over the viscosity"
    )
    proof = Certificate(
        math.inf, math.inf, remark="a witness σ in S has div Eσ ≠ 0", witness=divergence.witness
    )
    if not divergence.fails:
        values = dict.fromkeys(names, 0.0)
        bounds |= dict.fromkeys(names, Bounds(0.0, math.inf))
        reason = f"rounding hides whether the method is pressure-robust {defect}"
        proof = Certificate(0.0, math.inf, is_proved=False, remark=reason)
    proofs = {k: proof if k in names else old for k, old in constants.certificates.items()}
    return dataclasses.replace(
        constants,
        **values,
        bounds=bounds,
        reason=reason,
        witness=divergence.witness,
        certificates=proofs,
    )


class StokesDiscretisation(VectorDiscretisation):
    def smoother(self, method: Any) -> Operator:
        return method.smoother

    def figures(self, method: Any) -> dict[str, tuple[str, float]]:
        return {
            "inf_sup": ("inf-sup β", method.inf_sup()),
            "smoother_norm": ("‖E‖", method.smoother_norm()),
        }

    def checks(self, method: Any) -> dict[str, Check]:
        return {"divergence": method.check_divergence()}

    def amended(self, constants: Constants, checks: Mapping[str, Check]) -> Constants:
        return with_pressure(constants, checks["divergence"])
