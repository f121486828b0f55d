"""Assertions about a method, whose failure shows the defect and the witness."""

from typing import NoReturn

import numpy as np

from ..display import Rows, text_table
from ..errors import InputError
from ..results import Check
from ..theory.method import Method

SHOWN_ENTRIES = 40


def assert_right_inverse(method: Method) -> None:
    """Fail unless ΠE = id."""
    __tracebackhide__ = True
    if not (check := _method(method).check_right_inverse()):
        sigma = check.witness["sigma"]
        image = method.setting.projection @ (method.E @ sigma)
        _fail("E is not a right inverse of Π", check, [("ΠE sigma", _written(image))])


def assert_consistent(method: Method) -> None:
    """Fail unless b(u, σ) = a(u, Eσ) for u in S ∩ V and σ in S, that is unless C_qopt < ∞."""
    __tracebackhide__ = True
    if not (check := _method(method).check_consistency()):
        _fail("the method is not fully algebraically consistent", check, _sides(method, check, "u"))


def assert_overconsistent(method: Method) -> None:
    """Fail unless b(s, σ) = ã(s, Eσ) for all s and σ in S, that is unless δ = 0."""
    __tracebackhide__ = True
    if not (check := _method(method).check_overconsistency()):
        _fail("the method is not overconsistent", check, _sides(method, check, "s"))


def assert_galerkin(method: Method) -> None:
    """Fail unless b = a and E = id on S ∩ V."""
    __tracebackhide__ = True
    if not (check := _method(method).check_galerkin()):
        setting, u = method.setting, check.witness["u"]
        moved = setting.V.norm((method.E - setting.nearest_in_v) @ u)
        conforming = setting.conforming_projection[0]
        changed = setting.S.dual.norm(conforming.dual @ ((method.b - setting.S.riesz) @ u))
        rows = [("‖Eu − u‖", f"{moved:.3g}"), ("‖b(·, u) − a(·, u)‖ on S ∩ V", f"{changed:.3g}")]
        _fail("this is not a nonconforming Galerkin method", check, rows)


def _method(method: Method) -> Method:
    if not isinstance(method, Method):
        raise InputError(f"the assertion takes a Method, not {type(method).__name__}")
    return method


def _sides(method: Method, check: Check, name: str) -> Rows:
    trial, sigma = check.witness[name], check.witness["sigma"]
    return [
        (f"b({name}, sigma)", f"{trial @ (method.b @ sigma):.12g}"),
        (f"ã({name}, E sigma)", f"{trial @ (method.b_e @ sigma):.12g}"),
    ]


def _fail(headline: str, check: Check, rows: Rows) -> NoReturn:
    __tracebackhide__ = True
    headline = headline if check.fails else f"rounding leaves '{check.statement}' undecided"
    witness = [(f"witness {name}", _written(vector)) for name, vector in check.witness.items()]
    raise AssertionError(f"{headline}\n{text_table([defect_row(check), *witness, *rows])}")


def defect_row(check: Check) -> tuple[str, str]:
    return "defect", f"{check.defect:.3g} (tolerance {check.tolerance:.0e})"


def _written(vector: np.ndarray) -> str:
    return np.array2string(
        vector,
        separator=", ",
        formatter={"float_kind": "{:.12g}".format},
        threshold=SHOWN_ENTRIES,
        max_line_width=10**6,
    )
