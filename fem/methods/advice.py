"""What the output says beside the constants, so that they are not misread."""

import dataclasses
import math
import warnings

from absqopt import Bounds, Check, Constants, ConvergenceError, InputError

from .options import MethodOptions, averaging_used
from .polynomial_space import PolynomialSpace

LARGE_CONSTANT = 5.0  # the paper's smoother stays below this on good meshes in 2D
WORTHWHILE_GAIN = 2.0
LARGEST_COMPARED = 3_000  # unknowns; above them a second run would be felt


def remarks_on(
    options: MethodOptions,
    space: PolynomialSpace,
    constants: Constants,
    best: Bounds | None,
    checks: dict[str, Check],
) -> list[str]:
    found = (
        smoother_advice(options, space, constants, checks, best),
        _averaging_advice(options, space, constants),
        best_constant_remark(constants, best),
    )
    return list(filter(None, found))


def smoother_advice(
    options: MethodOptions,
    space: PolynomialSpace,
    constants: Constants,
    checks: dict[str, Check],
    best: Bounds | None = None,
) -> str | None:
    """What to try where C_qopt = ∞ is the smoother's fault."""
    default = f"--smoother {space.discretisation.default_smoother}"
    if "divergence" in checks and checks["divergence"].fails:
        return f"no form makes up for the divergence of Eσ; try {default}"
    if constants.c_qopt < math.inf or not checks["right_inverse"].fails:
        return None
    form, is_degenerate = options.form_on(space), constants.cond_b_e == math.inf
    remedies = [default] if options.smoother in ("averaging", "bubble") else []
    if not (remedies or form == "conforming"):
        remedies.append("--form conforming")
    if not (is_degenerate or form == "overconsistent"):
        remedies.append("--form overconsistent")
    if options.smoother != "projected" and not space.penalty:
        # C_best is finite if some b_E is nondegenerate (Lemma 2.3).
        if not is_degenerate or (best is not None and best.upper < math.inf):
            remedies.insert(0, "--smoother projected")
        elif best is None:
            remedies.append("--smoother projected (only if --best shows a finite C_best)")
    if not remedies:
        return None
    return f"the smoother is no right inverse on {space.name}; try {' or '.join(remedies)}"


def averaging_tip(options: MethodOptions, space: PolynomialSpace) -> str | None:
    """For those who solve with the default averaging."""
    if averaging_used(options.smoother, options.averaging) != "simplified":
        return None
    better = "weighted" if _coefficient_jumps(space) else "mean"
    return f"--averaging {better} usually gives a smaller error than the default, simplified"


def _averaging_advice(
    options: MethodOptions, space: PolynomialSpace, constants: Constants
) -> str | None:
    """Where the averaging ignores the jumps of the coefficient, and C_qopt is large."""
    is_unweighted = options.averaging_on(space) in ("simplified", "mean")
    is_large = LARGE_CONSTANT < constants.c_qopt < math.inf
    if not (is_unweighted and is_large and _coefficient_jumps(space)):
        return None
    if space.dim > LARGEST_COMPARED:
        return "this averaging ignores the jumps of the coefficient; try --averaging weighted"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they are not about the numbers that were asked for
            other = dataclasses.replace(options, averaging="weighted").method_on(space).constants()
    except (InputError, ConvergenceError):
        return None
    upper = other.bounds["c_qopt"].upper if "c_qopt" in other.bounds else other.c_qopt
    if WORTHWHILE_GAIN * upper > constants.c_qopt:
        return None
    return f"C_qopt is large because of the averaging: --averaging weighted gives about {upper:.3g}"


def _coefficient_jumps(space: PolynomialSpace) -> bool:
    """Whether it does by enough to be the cause of a large constant."""
    weights = space.problem.cell_weights()
    return bool(weights.max() > WORTHWHILE_GAIN * weights.min())


def best_constant_remark(constants: Constants, best: Bounds | None) -> str | None:
    """Why C_best can lie above C_qopt."""
    is_overconsistent = constants.delta == 0 and "delta" not in constants.bounds
    if best is None or best.upper <= constants.c_qopt or is_overconsistent:
        return None
    remark = (
        "C_best is the least C_qopt among the methods with δ = 0 on this space. It does not limit "
        "a method with δ > 0, whose C_qopt can be smaller"
    )
    if best.upper == math.inf:
        remark += (
            ". C_best is ∞ if a function of S is orthogonal to V, as one with jumps alone is for "
            "dg and c0ip"
        )
    return remark
