"""The nonconforming method (S, b, E) and its constants."""

from __future__ import annotations

import contextlib
from functools import cached_property, partial
from typing import Any

from ..core.operators import Operator, as_operator
from ..display import Rows, Tabular
from ..errors import InputError, warn_of_doubt
from ..linalg.inversion import Inverse
from ..results import Check, Constants, Extremals
from . import nondegeneracy
from .cases import constants_by_case
from .certified_constants import certified
from .consistency import consistency, galerkin_property, overconsistency
from .extremals import extremals
from .quasi_optimality import enclosed_constants, exact_constants
from .right_inverses import is_right_inverse
from .setting import Setting
from .stability import stability_constant
from .triple import Smoother, Triple

ADVICE_ON_B_E = ". If C_best is ∞, this is so for every smoother; try the form 'conforming'"


class Method(Tabular):
    """The method that finds Mℓ in S with b(Mℓ, σ) = ⟨ℓ, Eσ⟩ for all σ in S.

    - `setting`: a `Setting`
    - `b`: the matrix b(s_i, s_j), trial index first, or a name that `Setting.form` knows
    - `E`: the matrix whose column j holds the coordinates of E s_j in V

    Matrices may be dense, sparse or operators. The attributes `setting`, `b` and `E` keep all
    three, the last two as operators.

    >>> setting = Setting.from_subspaces(V=[[1], [0]], S=[[3], [4]])
    >>> Method(setting, "symmetric", setting.right_inverse()).constants()
    C_stab     1.6666666667
    C_qopt     1.6666666667
    δ          0
    cond(b_E)  1
    """

    def __init__(self, setting: Setting, b: Any, E: Any) -> None:
        if not isinstance(setting, Setting):
            raise InputError(f"the setting must be a Setting, not {type(setting).__name__}")
        S, form = setting.S, b if isinstance(b, str) else "given"
        self.setting = setting
        self.E = as_operator(E, S, setting.V, "E")
        self._smoother = Smoother(setting.geometry, self.E)
        if form == "overconsistent":
            self.b = self.b_e
        elif isinstance(b, str):
            self.b = setting.form(b, self.E)
        else:
            self.b = as_operator(b, S, S.dual, "b")
        self._triple = Triple(self._smoother, self.b, self._invert_b(form), form)

    def _invert_b(self, form: str) -> Operator:
        b, riesz = self.b, self.setting.S.riesz
        if form == "overconsistent":
            if is_right_inverse(self._smoother):
                return riesz.inverse
            inverse = nondegeneracy.inverse_of_b_e(self._smoother)
        elif b is riesz or (
            b.matrix is not None and abs(b.matrix - self.setting.S.gram).max() == 0
        ):
            return riesz.inverse
        else:
            with contextlib.suppress(InputError):
                return b.inverse
            inverse = Inverse(b.normed)
        if inverse.least.is_resolved:
            inverse.warn_if_nearly_singular()
        elif inverse.has_lost_norm:  # then the constants are lower bounds, which hold anyway
            warn_of_doubt("rounding hides whether the bilinear form b is degenerate")
        else:
            raise InputError(
                "the bilinear form b is degenerate, or too ill-conditioned to tell: to working "
                "precision, some σ ≠ 0 has b(s, σ) = 0 for all s"
                + (ADVICE_ON_B_E if form == "overconsistent" else "")
            )
        return b.set_inverse(inverse)

    def table_rows(self) -> Rows:
        storage = self.E.table_rows()[-1][1]
        return [*self.setting.table_rows(), ("b", self._triple.form), ("E", storage)]

    @cached_property
    def B(self) -> Operator:
        """B: S → S', s ↦ b(s, ·). Its matrix is the transpose of b."""
        B = Operator(self.b.map.T, self.setting.S, self.setting.S.dual)
        B.set_inverse(self._triple.b_inverse.dual.matrix_free().map)
        return B

    @cached_property
    def M(self) -> Operator:
        """M = B⁻¹E*: V' → S, from the load to the discrete solution."""
        return self.B.inverse @ self.E.dual

    @cached_property
    def P(self) -> Operator:
        """P = MA: V → S, from the exact solution to the discrete one."""
        return self.M @ self.setting.V.riesz

    @property
    def b_e(self) -> Operator:
        """The form b_E(s, σ) = ã(s, Eσ), as σ ↦ b_E(·, σ)."""
        return self._smoother.b_e

    def constants(self, *, certify: bool = False) -> Constants:
        """C_stab, C_qopt, δ and cond(b_E), as in Theorem 2.1 and Lemma 2.3.

        With `certify`, each is proved up to rounding, or comes with a warning that it is not. See
        `Constants.certificates`.
        """
        method = self._triple
        found = constants_by_case(
            stability_constant(method),
            nondegeneracy.condition_number(self._smoother),
            overconsistency(method),
            partial(consistency, method),
            partial(enclosed_constants, method),
            partial(exact_constants, method) if method.geometry.is_exact else None,
        )
        return certified(method, found) if certify else found

    def extremals(self) -> Extremals:
        """The functions that attain the constants."""
        return extremals(self._triple)

    def classical_bound(self) -> float:
        """‖E‖ ‖(ΠE)⁻¹‖, which bounds C_qopt of (S, b_E, E) from above (Remark 2.7)."""
        return nondegeneracy.classical_bound(self._smoother)

    def check_right_inverse(self) -> Check:
        """ΠE = id. The defect is ‖ΠE − id‖."""
        return is_right_inverse(self._smoother)

    def check_consistency(self) -> Check:
        """Full algebraic consistency: b(u, σ) = a(u, Eσ) for u in S ∩ V and σ in S.

        The defect is the largest difference for ‖u‖ = 1 and ‖b(·, σ)‖ = 1.
        """
        return consistency(self._triple)

    def check_overconsistency(self) -> Check:
        """b(s, σ) = ã(s, Eσ) for all s and σ in S, that is δ = 0.

        The defect is the largest difference for ‖s‖ = 1 and ‖b(·, σ)‖ = 1.
        """
        return overconsistency(self._triple)

    def check_galerkin(self) -> Check:
        """Whether this is a nonconforming Galerkin method: b = a and E = id on S ∩ V.

        The defect is the larger of the norms of the two differences.
        """
        return galerkin_property(self._triple)

    def check_nondegeneracy(self) -> dict[str, Check]:
        """The four equivalent conditions of Lemma 2.3, where T is the range of E.

        Their keys are "b_e", "petrov_galerkin", "projection" and "geometric".
        """
        return nondegeneracy.nondegeneracy_conditions(self._smoother)
