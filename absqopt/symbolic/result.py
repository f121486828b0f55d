"""What the exact evaluation reports."""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy
from sympy.logic.boolalg import Boolean

from ..display import Rows, Tabular, format_number
from ..results import SYMBOLS

VERDICTS = {
    "right_inverse": "right inverse",
    "consistent": "fully algebraically consistent",
    "overconsistent": "overconsistent",
    "nondegenerate": "b_E is nondegenerate",
    "galerkin": "nonconforming Galerkin",
}


@dataclass(frozen=True, repr=False)
class ExactConstants(Tabular):
    """The constants of a method as SymPy expressions, with V as the whole space.

    - `c_stab`, `c_qopt`, `delta`, `cond_b_e`, `c_best`: each may be `sympy.oo`
    - `projection`, `P`, `E`: the matrices of Π and P from V to S, and of the smoother
    - `conforming_part`: a basis of S ∩ V, as columns of coordinates in S
    - `right_inverse`, `consistent`, `overconsistent`, `nondegenerate` (of b_E), `galerkin`: SymPy's
      true or false, or the condition on the symbols under which the statement holds
    - `conditions`: what the formulas assume, in words and as a condition on the symbols. For other
      values of the symbols, substitute these in the data.
    """

    c_stab: sympy.Expr
    c_qopt: sympy.Expr
    delta: sympy.Expr
    cond_b_e: sympy.Expr
    c_best: sympy.Expr
    projection: sympy.ImmutableMatrix
    P: sympy.ImmutableMatrix
    E: sympy.ImmutableMatrix
    conforming_part: sympy.ImmutableMatrix
    right_inverse: Boolean
    consistent: Boolean
    overconsistent: Boolean
    nondegenerate: Boolean
    galerkin: Boolean
    conditions: Mapping[str, Boolean]

    def table_rows(self) -> Rows:
        constants = (SYMBOLS | {"c_best": "C_best"}).items()
        return [
            *((label, _value(getattr(self, name))) for name, label in constants),
            *((label, _verdict(getattr(self, name))) for name, label in VERDICTS.items()),
            *(("assumed", f"{text}: {rule}") for text, rule in self.conditions.items()),
        ]


def _value(value: sympy.Expr) -> str:
    if value.is_Integer or not value.is_number:
        return str(value)
    return "∞" if value is sympy.oo else f"{value} ≈ {format_number(float(value.evalf(20)))}"


def _verdict(verdict: Boolean) -> str:
    return {sympy.true: "yes", sympy.false: "no"}.get(verdict, f"if and only if {verdict}")
