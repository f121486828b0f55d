"""The cases of Theorem 2.1. Values, certificates, extremals and limits all go by them."""

import math
from collections.abc import Callable, Mapping
from enum import Enum

from ..results import Bounds, Check, Constants


class Case(Enum):
    OVERCONSISTENT = "δ = 0 and C_qopt = C_stab"
    INCONSISTENT = "δ = C_qopt = ∞"
    EXACT = "δ and C_qopt are suprema with the distance to V"
    ENCLOSED = "that distance, or a verdict, is not known, so they have bounds"


def case_of(overconsistency: Check, consistency: Callable[[], Check], is_exact: bool) -> Case:
    """`is_exact` says whether the distance to V is known."""
    if overconsistency.holds:
        return Case.OVERCONSISTENT
    if consistency().fails:
        return Case.INCONSISTENT
    is_decided = overconsistency.fails and consistency().holds
    return Case.EXACT if is_exact and is_decided else Case.ENCLOSED


def constants_by_case(
    c_stab: Bounds,
    cond_b_e: Bounds,
    overconsistency: Check,
    consistency: Callable[[], Check],
    enclosed: Callable[[], Mapping[str, Bounds]],
    exact: Callable[[], Mapping[str, float]] | None = None,
) -> Constants:
    """The `Constants` that Theorem 2.1 gives, with the reason for each one that may be infinite.

    - `c_stab`, `cond_b_e`: with equal ends, unless rounding hides the value
    - `overconsistency`, `consistency()`: the two checks, which decide the case
    - `enclosed()`: the bounds of "c_qopt" and "delta", for a method that is neither overconsistent
      nor inconsistent
    - `exact()`: their values, if the distance to V is known

    >>> holds, two = Check.of_identity("overconsistent", 0, noise=0), Bounds(2.0, 2.0)
    >>> constants_by_case(two, two, holds, lambda: holds, dict).c_qopt
    2.0
    """
    ends, reasons, witness = {"c_stab": c_stab}, [], {}
    if c_stab.lower < c_stab.upper:
        reasons.append("rounding hides how large C_stab is")
    case = case_of(overconsistency, consistency, exact is not None)
    if case is Case.OVERCONSISTENT:
        ends |= {"c_qopt": c_stab, "delta": Bounds(0.0, 0.0)}
    elif case is Case.INCONSISTENT:
        ends |= dict.fromkeys(("c_qopt", "delta"), Bounds(math.inf, math.inf))
        witness = dict(consistency().witness)
        reasons.append(
            "the method is not fully algebraically consistent: b(u, σ) ≠ a(u, Eσ) for some "
            f"u in S ∩ V (defect {consistency().defect:.3g})"
        )
    elif case is Case.EXACT and exact:
        ends |= {name: Bounds(value, value) for name, value in exact().items()}
    else:
        ends |= enclosed()
        if not overconsistency.fails:
            reasons.append("rounding hides whether the method is overconsistent")
        if not consistency().holds:
            ends |= {name: Bounds(ends[name].lower, math.inf) for name in ("c_qopt", "delta")}
            reasons.append("rounding hides whether the method is consistent")
    ends["cond_b_e"] = cond_b_e
    if math.isinf(cond_b_e.lower):
        reasons.append("b_E is degenerate")
    elif math.isinf(cond_b_e.upper):
        reasons.append("rounding hides whether b_E is degenerate")
    elif cond_b_e.lower < cond_b_e.upper:
        reasons.append("rounding hides whether ΠE = id")
    always = ("c_qopt", "delta") if case is Case.ENCLOSED else ()
    bounds = {
        name: pair
        for name, pair in ends.items()
        if pair.lower < (math.inf if name in always else pair.upper)
    }
    values = {name: pair.lower for name, pair in ends.items()}
    return Constants(**values, bounds=bounds, reason="; ".join(reasons), witness=witness)  # type: ignore[arg-type]
