"""A method for Stokes flow: the abstract theory on divergence-free fields."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

from absqopt import Bounds, Certificate, Check, Constants, Extremals, InputError, Method, Operator
from absqopt.toolkit import SchurDistance, StandInSetting, as_operator, check_vanishing

from ..spaces.divergence import Solenoidal, whole_divergence
from ..spaces.duality import lower_distance
from ..spaces.space import energy_matrix
from .room import Request


class StokesSetting(StandInSetting):
    """S and V hold the divergence-free fields of the spaces of the setting `whole`.

    With `is_wide`, V stays whole. That serves for norms, and for a smoother with other values.
    """

    def __init__(self, whole: Any, enrich: int, is_wide: bool = False) -> None:
        self.whole, self.enrich = whole, enrich
        V, S = whole.V if is_wide else Solenoidal(whole.V), whole.S.solenoidal
        super().__init__(V, S, self._coupling, self._richer, self._lower_distance)

    def _coupling(self, W: Any) -> Operator:
        space, C = self.whole.S, self.whole.coupling
        if W is not self.V:
            C = Operator.of_matrix(energy_matrix(space, W.fields), W.fields, space.dual)
        return space.solenoidal.embedding.dual @ (C @ W.identity)

    def _richer(self) -> Solenoidal:
        space = self.whole.S
        Request(space.problem, len(space.mesh.cells), space.degree).require_room(self.enrich)
        fields = self.whole.V.enriched(self.enrich)
        if isinstance(self.V, Solenoidal) and self.V.fields is fields:
            return self.V
        rich = Solenoidal(fields)
        if isinstance(self.V, Solenoidal):
            self.V.include_in(rich, partial(rich.of_fields.dot, self.V.identity))
        return rich

    def _lower_distance(self) -> SchurDistance:
        space = self.whole.S
        W = space.discretisation.dual_fields(space.problem, self.enrich)
        return lower_distance(space, W, space.solenoidal.embedding)


class OptimalSmoother(Operator):
    """`start` less the divergence-free part that Π does not see. `on_s` is its restriction."""

    def __init__(self, setting: StokesSetting, start: Operator) -> None:
        self.on_s, V, fields = setting.right_inverse(), setting.V, setting.whole.V
        inclusion = fields.identity @ V.identity
        unseen = (V.identity - self.on_s @ setting.projection) @ inclusion.hilbert_adjoint
        E = (fields.identity - inclusion @ unseen) @ start.matrix_free()
        super().__init__(E.map, E.domain, E.codomain)


class StokesMethod(Method):
    """A `Method` on the divergence-free fields of `space`. Its `smoother` acts on all of that."""

    def __init__(self, setting: StokesSetting, form: Any, smoother: Operator) -> None:
        self._whole = whole = setting.whole
        self.space, self.smoother, S = whole.S, whole.V.identity @ smoother, whole.S.solenoidal
        self._whole_form = form
        if not isinstance(form, str):
            self._whole_form = as_operator(form, self.space, self.space.dual, "b")
            form = S.embedding.dual @ self._whole_form @ S.embedding
        on_s, divergence = S.restricted(self.smoother), whole_divergence(whole.V).matrix_free()
        self._divergence = check_vanishing("Eσ is divergence-free", divergence @ on_s, on_s)
        self._wide = StokesSetting(whole, setting.enrich, is_wide=True), form, on_s
        if not self._divergence:
            super().__init__(*self._wide)
        elif isinstance(smoother, OptimalSmoother):
            super().__init__(setting, form, smoother.on_s)
        else:
            assert isinstance(setting.V, Solenoidal)
            E = setting.V.of_fields @ on_s
            E.norm_hint = on_s.norm_hint
            super().__init__(setting, form, E)

    def constants(self, *, certify: bool = False) -> Constants:
        """As for any `Method`. All but cond(b_E) are infinite if `check_divergence` fails."""
        if certify and self.check_overconsistency():  # the matrices of the wide V are sparser
            constants = Method(*self._wide).constants(certify=True)
        else:
            constants = super().constants(certify=certify)
        return with_pressure(constants, self._divergence)

    def extremals(self) -> Extremals:
        if not self._divergence:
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

    def whole_operators(self) -> dict[str, Operator]:
        # C, E and b on the whole spaces, and the constraints whose kernels are S and V.
        whole, b = self._whole, self._whole_form
        b = whole.form(b, self.smoother) if isinstance(b, str) else b
        constraints = {"div_S": self.space.divergence, "div_V": whole_divergence(whole.V)}
        return {"C": whole.coupling, "E": self.smoother, "b": b} | constraints


def with_pressure(constants: Constants, divergence: Check) -> Constants:
    """What is left of the constants, given that a load may have a gradient in it."""
    if divergence.holds:
        return constants
    names, defect = ("c_stab", "c_qopt", "delta"), f"(defect {divergence.defect:.3g})"
    bounds = {name: pair for name, pair in constants.bounds.items() if name not in names}
    if divergence.fails:
        reason = (
            f"the method is not pressure-robust: div Eσ ≠ 0 for some σ in S {defect}, so the error "
            "of the velocity grows with the pressure over the viscosity"
        )
        proof = Certificate(math.inf, math.inf, remark="a witness σ in S has div Eσ ≠ 0")
    else:
        reason = f"rounding hides whether the method is pressure-robust {defect}"
        proof = Certificate(0.0, math.inf, is_proved=False, remark=reason)
        bounds |= dict.fromkeys(names, Bounds(*proof))
    proof.witness = divergence.witness
    return replace(
        constants,
        **dict.fromkeys(names, proof.lower),
        bounds=bounds,
        reason=reason,
        witness=divergence.witness,
        certificates={k: proof if k in names else old for k, old in constants.certificates.items()},
    )
