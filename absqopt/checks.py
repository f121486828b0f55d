"""Measuring the identities and nondegeneracies of section 2."""

from __future__ import annotations

import contextlib
import math
from typing import TYPE_CHECKING

import numpy as np

from .arrays import EPSILON
from .distance import UNRESOLVED
from .eigenvalues import estimate, largest
from .errors import TRUSTED_ERROR, ConvergenceError, InputError
from .norms import SAFETY, hilbert_spaces, least_gain, norm_pencil
from .operators import Operator
from .results import TOLERANCE, Check, identity_check
from .spaces import HilbertSpace

if TYPE_CHECKING:
    from .method import Method


def measure(difference: Operator, tolerance: float) -> tuple[float, np.ndarray]:
    """The norm of an operator that may be zero up to rounding, and where it is attained.

    The closer a rough estimate comes to the tolerance, the more work goes into it.
    """
    pencil = norm_pencil(difference)
    if not pencil.space._is_small and _entrywise_bound(difference) <= tolerance / 3:
        pair = estimate(pencil, steps=2)  # the verdict is settled, and this is the size of noise
        return pair.value**0.5, pair.vector()
    pair = estimate(pencil)
    if not pencil.space._is_small:
        if tolerance / 30 < pair.value**0.5 <= 1e4 * tolerance:
            pair = estimate(pencil, steps=30)
        elif pair.value**0.5 > tolerance:
            pair = largest(pencil, 1e-3, warn=False)  # only the order of magnitude counts
    return pair.value**0.5, pair.vector()


def _entrywise_bound(form: Operator) -> float:
    """An upper estimate for the norm of a sparse form on S, which costs no solve."""
    S = hilbert_spaces(form)[0]
    if not form._is_sparse or form.codomain is not S.dual:
        return math.inf
    entries, weights = abs(form.matrix), 1 / S.uncancelled_norms
    sums = [(weights * (matrix @ weights)).max() for matrix in (entries, entries.T)]
    return float(max(sums)) * S._rounding / EPSILON


def unit(space: HilbertSpace, vector: np.ndarray) -> np.ndarray:
    return vector / (space.norm(vector) or 1)


def noise_of_b_e(method: Method, sigma: np.ndarray) -> float:
    """What rounding can leave in b_E(·, σ). It grows with Eσ, as on needle-shaped cells."""
    S, V = method.setting.S, method.setting.V
    size = float(np.linalg.norm(V.uncancelled_norms * (method.E @ sigma)))
    return 10 * (EPSILON * S._rounding) ** 0.5 * size


def noise_of_b(method: Method, sigma: np.ndarray) -> float:
    """The same for b(·, σ), whose entries can cancel, as those of a large penalty do."""
    S, b = method.setting.S, method.b.matrix
    if b is None:
        return 0.0
    size = float(np.linalg.norm(abs(b) @ np.abs(sigma) / S.basis_norms))
    return 10 * (EPSILON * S._rounding) ** 0.5 * size


def error_by_b(method: Method) -> float:
    """The relative error of C_stab that comes of rounding the entries of b.

    It can exceed roundoff times cond(b), because a smooth σ cancels in the basis of S as well.
    """
    S, b = method.setting.S, method.b.matrix
    if b is None or method._b_is_gram:
        return 0.0
    if not S._is_small:  # there the extremal function can cost a second iteration
        weights = 1 / S.basis_norms
        size = max((weights * (matrix @ weights)).max() for matrix in (abs(b), abs(b).T))
        worst = size * S._rounding * estimate(norm_pencil(method._test_function)).value ** 0.5
        if worst <= TRUSTED_ERROR:
            return float(worst)
    tau = method._normalised_smoother._top.vector()
    return EPSILON / 2 * float(np.abs(tau) @ (abs(b) @ np.abs(method._test_function @ tau)))


def right_inverse(method: Method) -> Check:
    S = method.setting.S
    tolerance = max(TOLERANCE, SAFETY * S._rounding)
    defect, sigma = measure(method.b_e - S.riesz, tolerance)
    tolerance = max(tolerance, noise_of_b_e(method, sigma))
    return identity_check(S, "right inverse", defect, tolerance, sigma=sigma)


def galerkin(method: Method) -> Check:
    setting, S = method.setting, method.setting.S
    projection, error = setting.conforming_projection
    tolerance = max(TOLERANCE, SAFETY * error)
    moved = measure((method.E - setting.nearest_in_v) @ projection, tolerance)
    changed = measure(projection.dual @ (method.b - S.riesz) @ projection, tolerance)
    defect, u = max(moved, changed, key=lambda measured: measured[0])
    u = unit(S, projection @ u)
    if defect > tolerance and setting._doubts(u, defect):
        raise ConvergenceError(UNRESOLVED)
    return identity_check(S, "nonconforming Galerkin", defect, tolerance, u=u)


def nondegeneracy(method: Method) -> dict[str, Check]:
    S, b_e = method.setting.S, method.b_e
    size = estimate(norm_pencil(method.E)).value ** 0.5
    # T's own norm, unless E is not injective or nearly so. The conditions hold or fail in any norm.
    T, size_on_t = S, size
    with contextlib.suppress(InputError):
        span = HilbertSpace(method.setting.form("conforming", method.E), "T")
        if span._rounding < max(1e-8, SAFETY * S._rounding):
            T, size_on_t = span, 1.0
    on_t = b_e._between(T, S.dual)
    projection = S.riesz.inverse @ on_t
    conditions = {
        "b_e": ("b_E is nondegenerate", b_e, "sigma", size),
        "petrov_galerkin": ("ã is nondegenerate on S × T", on_t, "sigma", size_on_t),
        "projection": ("Π is invertible on T", projection, "sigma", size_on_t),
        "geometric": ("S ∩ T^⊥ = {0}", on_t.dual, "s", size_on_t),
    }
    results = {}
    for key, (statement, operator, variable, scale) in conditions.items():
        gain, witness = least_gain(operator, scale)
        noise = SAFETY * max(space._rounding for space in hilbert_spaces(operator))
        defect = scale / gain if gain else math.inf
        results[key] = Check(statement, defect, 1 / noise, {variable: unit(S, witness)})
    return results
