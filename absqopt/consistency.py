"""The defect D = b − b_E of a method, and δ and C_qopt where it is not zero."""

from __future__ import annotations

import contextlib
import dataclasses
import math
import warnings
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from .arrays import random_vector
from .checks import measure, noise_of_b, noise_of_b_e, unit
from .distance import UNRESOLVED, Distance
from .eigenvalues import TOLERANCE as EIGENVALUE_TOLERANCE
from .eigenvalues import Eigenpair, Pencil, bound_tolerance, largest
from .errors import AccuracyWarning, ConvergenceError, InputError
from .norms import SAFETY, norm_pencil
from .operators import Operator
from .results import TOLERANCE, Bounds, Check, identity_check
from .setting import Setting
from .spaces import HilbertSpace

if TYPE_CHECKING:
    from .method import Method

CONSISTENT = "fully algebraically consistent"


class Consistency:
    def __init__(self, method: Method) -> None:
        self._method, self._setting, self._S = method, method.setting, method.setting.S
        self._is_doubtful = False  # of the verdict "not consistent"
        self._tops: dict[tuple[Distance, bool], Eigenpair] = {}
        # τ ↦ D(·, σ) for the σ with b(·, σ) = ã(·, τ)
        self._defect = (method.b - method.b_e) @ method._test_function

    @cached_property
    def _noise(self) -> float:
        """What rounding leaves of D: relative to Eσ, which can be far larger than b(·, σ)."""
        growth = self._method._normalised_smoother.norm() if self._S._is_small else 1.0
        return SAFETY * self._S._rounding * max(growth, 1.0)

    @cached_property
    def over(self) -> Check:
        method, S = self._method, self._S
        if method.b is S.riesz and not (S._is_small and self._setting._is_exact):
            found = method.check_right_inverse()
            defect, tolerance, tau = found.defect, found.tolerance, found.witness["sigma"]
        else:
            tolerance = max(TOLERANCE * self._least_sine, self._noise)
            defect, tau = measure(self._defect, tolerance)
        return self._check("overconsistent", defect, tolerance, tau, "s", self._defect @ tau)

    @property
    def _least_sine(self) -> float:
        """δ is up to the defect over this, so a tiny defect matters at a tiny angle."""
        if not (self._S._is_small and self._setting._is_exact):
            return 1.0
        values = self._setting._distance.decomposition.values
        return float(values[values > 0].min(initial=1)) ** 0.5

    @cached_property
    def full(self) -> Check:
        if self.over and not self._S._is_small:
            return dataclasses.replace(self.over, statement=CONSISTENT, witness={}, is_bound=True)
        check = self._on_kernel(*self._setting.conforming_projection)
        if not check:
            self._is_doubtful = check.tolerance > max(TOLERANCE, check.defect / 30) or (
                self._setting._doubts(check.witness["u"], check.defect / self.over.defect)
            )
        if self._is_doubtful:
            message = f"the method may be consistent after all: {UNRESOLVED}"
            warnings.warn(message, AccuracyWarning, stacklevel=2)
        return check

    @property
    def gives_finite_values(self) -> bool:
        """Lower bounds hold whether or not the method is consistent, so they serve in doubt."""
        return self.full.holds or (self._is_doubtful and not self._setting._is_exact)

    def _on_kernel(self, projection: Operator, error: float) -> Check:
        tolerance = max(TOLERANCE, self._noise, SAFETY * error * self.over.defect)
        if self.over:
            tolerance = max(tolerance, self.over.tolerance)
        restricted = projection.dual @ self._defect
        defect, tau = measure(restricted, tolerance)
        return self._check(CONSISTENT, defect, tolerance, tau, "u", restricted @ tau)

    def _check(
        self,
        statement: str,
        defect: float,
        tolerance: float,
        tau: np.ndarray,
        trial_name: str,
        functional: np.ndarray,
    ) -> Check:
        S = self._S
        sigma = self._method._test_function @ tau
        tolerance = max(
            tolerance, noise_of_b_e(self._method, sigma), noise_of_b(self._method, sigma)
        )
        sigma, trial = unit(S, sigma), unit(S, S._solve(functional))
        return identity_check(
            S, statement, defect, tolerance, **{trial_name: trial, "sigma": sigma}
        )

    def _solve(self, distance: Distance, tau: np.ndarray) -> np.ndarray:
        """N⁺ D(·, σ)."""
        setting = self._setting
        for_lower_bound = not setting._is_exact and distance is not setting._distances[0]
        defect, projection = self._defect._forward(tau), setting._known_conforming_projection
        if projection is None:
            return distance.pseudo_solve(defect, for_lower_bound)
        # What rounding leaves of the defect on S ∩ V would be divided by next to nothing.
        s = distance.pseudo_solve(defect - projection._backward(defect), for_lower_bound)
        return s - projection._forward(s)

    def _upper_bound(self, with_stability: bool) -> float:
        lower = self._lower_distance
        if lower is not None:
            # A bound that rounding keeps from converging is no bound.
            with contextlib.suppress(ConvergenceError):
                pair = self._top(lower, with_stability)
                return (pair.value + pair.residual) ** 0.5
        return math.inf

    @cached_property
    def _lower_distance(self) -> Distance | None:
        """None if its pseudo-inverse would drop a direction that counts: a false bound."""
        lower = self._setting._distances[0]
        if lower is None or lower.rounding > 1e-4 or not self.full:
            return None
        with contextlib.suppress(ConvergenceError):
            if self._on_kernel(lower.kernel_projection, lower.kernel_error):
                return lower
        return None

    def _top(self, distance: Distance, with_stability: bool) -> Eigenpair:
        """λ_max of DᵀN⁺D, which is δ², or of K + DᵀN⁺D, which is C_qopt²."""
        if (distance, with_stability) not in self._tops:
            stability = norm_pencil(self._method._normalised_smoother).apply

            def apply(tau: np.ndarray) -> np.ndarray:
                image = self._defect._backward(self._solve(distance, tau))
                return image + stability(tau) if with_stability else image

            tolerance = 10 * EIGENVALUE_TOLERANCE
            if not self._setting._is_exact:
                tolerance = bound_tolerance(self._S, distance is self._setting._distances[0])
            self._tops[distance, with_stability] = largest(Pencil(self._S, apply), tolerance)
        return self._tops[distance, with_stability]

    def constants(self, c_stab: float) -> tuple[float, float, dict[str, Bounds]]:
        """C_qopt and δ of a consistent method, and their bounds if V stands for a larger space."""
        self._setting._distance.release()
        lower, upper = self._setting._distances
        # A larger distance gives a smaller constant.
        c_qopt = max(self._top(upper, True).value ** 0.5, c_stab)
        delta = self._top(upper, False).value ** 0.5
        upper.release()
        if self._setting._is_exact:
            return c_qopt, delta, {}
        bounds = {}
        for name, value in (("c_qopt", c_qopt), ("delta", delta)):
            most = self._upper_bound(name == "c_qopt")
            if most < value * (1 - 10 * bound_tolerance(self._S, True)):
                raise InputError("the lower distance form exceeds the upper one")
            bounds[name] = Bounds(value, max(most, value))
        if lower is not None:
            lower.release()
        return c_qopt, delta, bounds

    def extremals(
        self, sigma_stab: np.ndarray
    ) -> tuple[HilbertSpace, np.ndarray, np.ndarray, np.ndarray]:
        """The worst-case u with its space, and the s and σ that attain δ."""
        method, setting, S = self._method, self._setting, self._S
        if self.over:
            return setting.V, _outside_s(setting, method.E @ sigma_stab), sigma_stab, sigma_stab
        if not self.gives_finite_values:
            u, sigma = self.full.witness["u"], self.full.witness["sigma"]
            return setting.V, setting.nearest_in_v @ u, u, sigma
        rich = setting._richest
        distance = rich._distance

        def solved(with_stability: bool) -> tuple[np.ndarray, np.ndarray]:
            tau = self._top(distance, with_stability).vector()
            return self._solve(distance, tau), method._test_function @ tau

        # Eσ + (s − its projection onto V) maximises the extension of P to V + S; u is its V-part.
        s, sigma = solved(True)
        u = (rich.V.identity @ method.E) @ sigma - rich.nearest_in_v @ s
        s, sigma = solved(False)
        return rich.V, _outside_s(rich, u), unit(S, s), unit(S, sigma)


def _outside_s(setting: Setting, u: np.ndarray) -> np.ndarray:
    """u with norm 1. It falls into S only if C_qopt = 1, and then any other function is as bad."""
    V = setting.V
    u = unit(V, u)
    if V.norm(u) ** 2 - setting.S.norm(setting.projection @ u) ** 2 > 1e-12:
        return u
    return unit(V, random_vector(V.dim) / V.basis_norms)
