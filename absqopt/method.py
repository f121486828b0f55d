"""The nonconforming method (S, b, E) and its constants."""

from __future__ import annotations

import contextlib
import math
from functools import cached_property
from typing import Any

import numpy as np

from . import checks
from .certificates import certify_stability
from .consistency import Consistency
from .display import Rows, Tabular
from .eigenvalues import estimate
from .errors import InputError, warn_of_rounding
from .norms import least_gain, norm_pencil
from .operators import Operator, as_operator
from .results import Check, Constants, Extremals
from .setting import Setting
from .threads import one_blas_thread


class Method(Tabular):
    """The method that finds Mℓ in S with b(Mℓ, σ) = ⟨ℓ, Eσ⟩ for all σ in S.

    `b` is the matrix b(s_i, s_j), trial index first, or a name that `Setting.form` knows. Column j
    of `E` holds the coordinates of E s_j in V. Both may be dense, sparse or operators.
    The attributes `setting`, `b` and `E` keep all three, the last two as operators.
    """

    def __init__(self, setting: Setting, b: Any, E: Any) -> None:
        if not isinstance(setting, Setting):
            raise InputError(f"the setting must be a Setting, not {type(setting).__name__}")
        S = setting.S
        self.setting = setting
        self.E = as_operator(E, S, setting.V, "E")
        self._form = b if isinstance(b, str) else "given"
        if self._form == "overconsistent":
            self.b = self.b_e
        elif isinstance(b, str):
            self.b = setting.form(b, self.E)
        else:
            self.b = as_operator(b, S, S.dual, "b")
        self._b_inverse = self._invert_b()

    def _invert_b(self) -> Operator:
        S = self.setting.S
        if self._b_is_gram:
            return S.riesz.inverse
        try:
            if self._form == "overconsistent" and self._least_gain[0] == 0:
                raise InputError
            return self.b.inverse
        except InputError:
            raise InputError(
                "the bilinear form b is degenerate, or too ill-conditioned to tell: to working "
                "precision, some σ ≠ 0 has b(s, σ) = 0 for all s"
            ) from None

    @cached_property
    def _b_is_gram(self) -> bool:
        riesz = self.setting.S.riesz
        if self._form == "overconsistent":
            return not self.setting.S._is_small and self.check_right_inverse().holds
        if self.b is riesz:
            return True
        return self.b.matrix is not None and abs(self.b.matrix - riesz.matrix).max() == 0

    def table_rows(self) -> Rows:
        return [*self.setting.table_rows(), ("b", self._form), ("E", self.E.table_rows()[-1][1])]

    @cached_property
    def B(self) -> Operator:
        """B: S → S', s ↦ b(s, ·). Its matrix is the transpose of b."""
        B = self.b.dual._between(self.setting.S, self.setting.S.dual)
        B._set_inverse(self._b_inverse.dual.matrix_free())
        return B

    @cached_property
    def M(self) -> Operator:
        """M = B⁻¹E*: V' → S, from the load to the discrete solution."""
        return self.B.inverse @ self.E.dual

    @cached_property
    def P(self) -> Operator:
        """P = MA: V → S, from the exact solution to the discrete one."""
        return self.M @ self.setting.V.riesz

    @cached_property
    def b_e(self) -> Operator:
        """The form b_E(s, σ) = ã(s, Eσ), as σ ↦ b_E(·, σ)."""
        return self.setting.form("overconsistent", self.E)

    @cached_property
    def _test_function(self) -> Operator:
        """τ ↦ σ with b(·, σ) = ã(·, τ). As ‖b(·, σ)‖ = ‖τ‖, it makes each constant a norm on S."""
        S = self.setting.S
        return S.identity if self._b_is_gram else self._b_inverse @ S.riesz

    @cached_property
    def _normalised_smoother(self) -> Operator:
        return self.E @ self._test_function

    @cached_property
    def _consistency(self) -> Consistency:
        return Consistency(self)

    @cached_property
    def _projected_smoother(self) -> Operator:
        """ΠE."""
        return self.setting.S.riesz.inverse @ self.b_e

    @cached_property
    def _least_gain(self) -> tuple[float, np.ndarray]:
        """The inf-sup constant β_E of b_E, and the σ that attains it."""
        return least_gain(self.b_e, estimate(norm_pencil(self.E)).value ** 0.5)

    def constants(self, *, certify: bool = False) -> Constants:
        """C_stab, C_qopt, δ and cond(b_E), as in Theorem 2.1 and Lemma 2.3.

        With `certify`, a factorisation proves an enclosure of C_stab, and of C_qopt if δ = 0.
        """
        with contextlib.nullcontext() if self.setting.S._is_small else one_blas_thread():
            c_stab, cond = self._normalised_smoother.norm(), self._condition_number()
            warn_of_rounding(checks.error_by_b(self), "large entries of b cancel")
        bounds = {"c_stab": certify_stability(self, c_stab)} if certify else {}
        reasons = ["b_E is degenerate"] if math.isinf(cond) else []
        witness = {}
        if self.check_overconsistency():
            c_qopt, delta = c_stab, 0.0
            if certify:
                bounds["c_qopt"] = bounds["c_stab"]
        elif self._consistency.gives_finite_values:
            c_qopt, delta, enclosures = self._consistency.constants(c_stab)
            bounds |= enclosures
        else:
            consistent = self.check_consistency()
            c_qopt, delta, witness = math.inf, math.inf, dict(consistent.witness)
            reasons.insert(
                0,
                "the method is not fully algebraically consistent: b(u, σ) ≠ a(u, Eσ) for some "
                f"u in S ∩ V (defect {consistent.defect:.3g})",
            )
        return Constants(c_stab, c_qopt, delta, cond, bounds, "; ".join(reasons), witness)

    def _condition_number(self) -> float:
        if self.check_right_inverse():
            return 1.0
        least = self._least_gain[0]
        return max(self._projected_smoother.norm() / least, 1.0) if least else math.inf

    def extremals(self) -> Extremals:
        """The functions that attain the constants."""
        S, V = self.setting.S, self.setting.V
        sigma = self._test_function @ self._normalised_smoother._top.vector()
        sigma = sigma / S.norm(sigma)
        smoothed = self.E @ sigma
        load = V.riesz @ smoothed / (V.norm(smoothed) or 1)
        space, u, s_delta, sigma_delta = self._consistency.extremals(sigma)
        if self.check_right_inverse():
            most = least = sigma
        else:
            most, least = self._projected_smoother._top.vector(), self._least_gain[1]
        return Extremals(space, u, load, sigma, s_delta, sigma_delta, most, least)

    def classical_bound(self) -> float:
        """‖E‖ ‖(ΠE)⁻¹‖, which bounds C_qopt of (S, b_E, E) from above (Remark 2.7)."""
        least = 1.0 if self.check_right_inverse() else self._least_gain[0]
        return self.E.norm() / least if least else math.inf

    def check_right_inverse(self) -> Check:
        """ΠE = id. The defect is ‖ΠE − id‖."""
        return self._right_inverse_check

    @cached_property
    def _right_inverse_check(self) -> Check:
        return checks.right_inverse(self)

    def check_consistency(self) -> Check:
        """Full algebraic consistency: b(u, σ) = a(u, Eσ) for u in S ∩ V and σ in S.

        The defect is the largest difference for ‖u‖ = 1 and ‖b(·, σ)‖ = 1.
        """
        return self._consistency.full

    def check_overconsistency(self) -> Check:
        """b(s, σ) = ã(s, Eσ) for all s and σ in S, that is δ = 0.

        The defect is the largest difference for ‖s‖ = 1 and ‖b(·, σ)‖ = 1.
        """
        return self._consistency.over

    def check_galerkin(self) -> Check:
        """Whether this is a nonconforming Galerkin method: b = a and E = id on S ∩ V.

        The defect is the larger of the norms of the two differences.
        """
        return checks.galerkin(self)

    def check_nondegeneracy(self) -> dict[str, Check]:
        """The four equivalent conditions of Lemma 2.3, where T is the range of E.

        Their keys are "b_e", "petrov_galerkin", "projection" and "geometric".
        """
        return checks.nondegeneracy(self)
