"""Lemma 2.3 and Remark 2.7: when b_E is nondegenerate, and its condition number."""

import dataclasses
import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ..caching import remembered
from ..core.operators import Operator
from ..errors import warn_of_doubt
from ..linalg.defects import at_least
from ..linalg.inversion import Gain, Inverse
from ..results import Bounds, Check
from .right_inverses import is_right_inverse
from .triple import Smoother
from .verdicts import nondegeneracy_check, unit

HIDDEN = "rounding hides whether b_E is degenerate"


@remembered
def inverse_of_b_e(smoother: Smoother) -> Inverse:
    return Inverse(smoother.b_e.normed, smoother.E.normed.term_size)


@remembered
def inf_sup_constant(smoother: Smoother) -> Gain:
    """β_E = inf ‖ΠEσ‖ / ‖σ‖ (Lemma 2.3)."""
    return inverse_of_b_e(smoother).accurate_least()


def continuity_constant(smoother: Smoother) -> tuple[float, np.ndarray]:
    """‖ΠE‖, and the σ that attains it (Lemma 2.3)."""
    return smoother.projected.norm(), smoother.projected.squared_norm.vector


def condition_number(smoother: Smoother) -> Bounds:
    """cond(b_E) = ‖ΠE‖ ‖(ΠE)⁻¹‖ (Lemma 2.3). The two bounds differ only if rounding hides it."""
    if check := is_right_inverse(smoother):
        return Bounds(1.0, 1.0)
    if not check.fails:
        defect = check.defect + check.noise
        return Bounds(1.0, (1 + defect) / (1 - defect) if defect < 1 else math.inf)
    beta = inf_sup_constant(smoother)
    if beta.value == 0:
        return Bounds(math.inf, math.inf)
    size = continuity_constant(smoother)[0]
    if beta.is_hidden:
        warn_of_doubt(f"only a lower bound of cond(b_E) is known: {HIDDEN}")
        return Bounds(max((size - beta.noise) / (beta.value + beta.noise), 1.0), math.inf)
    condition = at_least(size / beta.value, 1.0, beta.noise / beta.value, "cond(b_E)")
    return Bounds(condition, condition)


def classical_bound(smoother: Smoother) -> float:
    """‖E‖ ‖(ΠE)⁻¹‖ (Remark 2.7)."""
    if is_right_inverse(smoother):
        return smoother.E.norm()
    beta = inf_sup_constant(smoother)
    if beta.is_hidden:
        warn_of_doubt(f"no finite classical bound is known: {HIDDEN}")
    return smoother.E.norm() / beta.value if beta.is_resolved else math.inf


def nondegeneracy_conditions(smoother: Smoother) -> dict[str, Check]:
    """The four equivalent conditions of Lemma 2.3, each measured by itself."""
    S, E, T = smoother.S, smoother.E, smoother.on_range
    size = E.normed.rough_norm()
    on_t = Operator(smoother.b_e.map, T.domain, S.dual)

    terms_at: dict[str, Callable[[np.ndarray], float]] = {
        "sigma": T.normed.term_size,
        "s": partial(T.normed.transposed_term_size, S.backend),
    }

    def check(statement: str, form: Operator, variable: str) -> Check:
        gain = Inverse(form.normed, terms_at[variable]).accurate_least()
        gain = dataclasses.replace(gain, vector=unit(S, gain.vector))
        return nondegeneracy_check(statement, gain, size if T is E else 1.0, variable)

    return {
        "b_e": nondegeneracy_check(
            "b_E is nondegenerate", inf_sup_constant(smoother), size, "sigma"
        ),
        "petrov_galerkin": check("ã is nondegenerate on S × T", on_t, "sigma"),
        "projection": check("Π is invertible on T", S.riesz.inverse @ on_t, "sigma"),
        "geometric": check("S ∩ T^⊥ = {0}", on_t.dual, "s"),
    }
