"""Certificates for the constants of a method.

Upper ends come from factorisations, and lower ends from evaluating the definitions at explicit
functions. Neither relies on an eigensolver having found the largest eigenvalue.
"""

import dataclasses
import math
from functools import cached_property, partial

import numpy as np

from .. import tolerances
from ..arrays import EPSILON, Matrix
from ..linalg.certificates import Quotient, Squared, entrywise_norm_bound, regularised
from ..linalg.distance import ALMOST_IN_V, Distance
from ..linalg.multiplying import Whole, multiplied_out, ready_for_products
from ..linalg.patches import Patches
from ..results import SYMBOLS, Bounds, Certificate, Constants
from . import nondegeneracy
from .consistency import consistency, is_inconsistent, overconsistency
from .enclosures import worst_functions
from .proofs import NotProvedError, above_bound, above_value, attempted, blocks_of, less_rounding
from .right_inverses import is_right_inverse
from .rounding import relative_error_of_norms, terms_of_defect
from .triple import Triple


def certified(method: Triple, computed: Constants) -> Constants:
    """The computed constants with a certificate for each, and with the proved bounds."""
    prover = Prover(method, computed)
    certificates, bounds = {}, dict(computed.bounds)
    for name, symbol in SYMBOLS.items():
        value = getattr(computed, name)
        known = bounds.get(name, Bounds(value, value))
        certificates[name] = attempted(symbol, known, partial(getattr, prover, name))
    proved = {name: Bounds(*pair) for name, pair in certificates.items() if pair.is_proved}
    ends = {name: proved[name] for name in bounds if name in proved}
    values = {name: pair.lower for name, pair in ends.items()}
    if "c_stab" in proved:
        bounds = {"c_stab": proved["c_stab"]} | bounds
    if "c_stab" in proved and overconsistency(method):
        bounds["c_qopt"] = proved["c_stab"]
    return dataclasses.replace(computed, **values, bounds=bounds | ends, certificates=certificates)  # type: ignore[arg-type]


def _small(defect: float) -> float:
    if defect > tolerances.CERTIFIED_DEFECT:
        raise NotProvedError(f"rounding hides defects up to {defect:.2g}")
    return defect


class Prover:
    """Has an attribute for each constant. It raises where there is no proof."""

    def __init__(self, method: Triple, computed: Constants) -> None:
        self._method, self._computed, self._S = method, computed, method.S
        self._G = method.S.gram

    @cached_property
    def c_stab(self) -> Certificate:
        method, value = self._method, self._computed.c_stab
        if method.form == "conforming":  # b = K, and (K, KG⁻¹K) has the eigenvalues of (G, K)
            quotient = Quotient(K=self._G, H=self._b)
        else:
            quotient = self._over_b(self._K)
        upper = above_value("C_stab", quotient, value)
        tau = method.smoothed.squared_norm.vector
        lower = min(self._attained(tau), less_rounding(value, 0))
        return Certificate(lower, upper, witness=self._test_function(tau))

    @cached_property
    def c_qopt(self) -> Certificate:
        if overconsistency(self._method):
            defect = self.delta.defect
            return Certificate(*self.c_stab, defect=defect, witness=self.c_stab.witness)
        return self._with_distance("c_qopt")

    @cached_property
    def delta(self) -> Certificate:
        method, check = self._method, overconsistency(self._method)
        if not check:
            return self._with_distance("delta")
        if method.b is method.smoother.b_e:
            return Certificate(0.0, 0.0, defect=0.0, remark="b is b_E by definition")
        if method.b_is_gram:
            defect = self._right_inverse_defect
        else:
            quotient = self._over_b(None, Squared(self._b - self._b_e, self._G))
            defect = above_value("the defect of b = b_E", quotient, check.tolerance)
        return Certificate(0.0, 0.0, defect=_small(defect), remark="b = b_E")

    @cached_property
    def cond_b_e(self) -> Certificate:
        smoother, G = self._method.smoother, self._G
        if is_right_inverse(smoother):
            defect = _small(self._right_inverse_defect)
            upper = (1 + defect) / (1 - defect)
            return Certificate(1.0, upper, defect=defect, remark="ΠE = id")
        beta, b_e = nondegeneracy.inf_sup_constant(smoother), smoother.b_e.normed
        if beta.is_resolved:
            size, most = nondegeneracy.continuity_constant(smoother)
        else:
            most = self._S.backend.estimate(b_e.form).vector
        least = b_e.gain_at(beta.vector)
        witness = {"sigma_most": most, "sigma_least": beta.vector}
        error = self._S.rounding_at(most) + self._S.rounding_at(beta.vector)
        ratio = b_e.gain_at(most) / ((least + beta.noise) or EPSILON)
        lower = max(less_rounding(ratio, error), 1.0)
        if not beta.is_resolved:
            remark = f"a witness σ has ‖b_E(·, σ)‖ = {least:.2g} ‖σ‖"
            return Certificate(lower, math.inf, remark=remark, witness=witness)
        H = Squared(self._b_e, G)
        upper = above_value("‖ΠE‖", Quotient(above=H, H=G), size)
        upper *= above_value("‖(ΠE)⁻¹‖", Quotient(K=G, below=H), 1 / beta.value)
        return Certificate(lower, upper, witness=witness)

    @cached_property
    def _right_inverse_defect(self) -> float:
        """A bound of ‖ΠE − id‖."""
        G, tolerance = self._G, is_right_inverse(self._method.smoother).tolerance
        D = self._b_e - G
        # The rounding level is 2ε over an estimate of the least eigenvalue of the scaled G.
        least = EPSILON / self._S.backend.rounding
        bound = entrywise_norm_bound(D, G, least)
        if bound is not None and bound <= tolerance:
            return bound
        return above_value("the defect of ΠE = id", Quotient(above=Squared(D, G), H=G), tolerance)

    def _with_distance(self, name: str) -> Certificate:
        """δ or C_qopt, where δ ≠ 0."""
        method, computed = self._method, self._computed
        if is_inconsistent(method):
            return self._inconsistency
        lower, witness = self._lower_ends[name]
        value = computed.bounds[name].upper if name in computed.bounds else getattr(computed, name)
        if math.isinf(value):
            return Certificate(lower, math.inf, witness=witness)
        N, factor = self._lower_distance
        K = self._K if name == "c_qopt" else None
        quotient = self._over_b(K, Squared(self._b - self._b_e, N))
        if name in computed.bounds:
            upper = above_bound(quotient, value)
        else:
            upper = above_value(SYMBOLS[name], quotient, value)
        return Certificate(lower, max(upper * factor**0.5, lower), witness=witness)

    @cached_property
    def _inconsistency(self) -> Certificate:
        geometry, check = self._method.geometry, consistency(self._method)
        u, tau = (
            check.witness["u"],
            self._S.riesz.inverse @ (self._method.b @ check.witness["sigma"]),
        )
        defect = self._defect_at(u, tau) / self._S.norm(u)
        if not defect > 0:
            raise NotProvedError("the defect of the witness is no larger than its rounding error")
        is_in_v = geometry.known_conforming_projection is not None
        lower = math.inf if is_in_v else self._consistency_term(geometry.distance, u, tau)
        remark = f"witnesses u in S ∩ V and σ have the defect {defect:.3g}"
        return Certificate(lower, math.inf, remark=remark, witness=check.witness)

    @cached_property
    def _lower_ends(self) -> dict[str, tuple[float, dict[str, np.ndarray]]]:
        method, check = self._method, consistency(self._method)
        N, geometry = method.geometry.upper_distance, method.geometry
        trials = [(N, *worst_functions(method, N, name)) for name in ("c_qopt", "delta")]
        trials.append((N, trials[0][1], method.smoothed.squared_norm.vector))
        if not check:
            tau = self._S.riesz.inverse @ (method.b @ check.witness["sigma"])
            trials.append((geometry.distance, check.witness["u"], tau))
        terms = [self._consistency_term(*trial) for trial in trials]
        both = np.hypot(terms, [self._attained(tau) for *_, tau in trials])
        N.release()
        ends = {}
        for name, values in (("delta", terms), ("c_qopt", both)):
            _, s, tau = trials[np.argmax(values)]
            ends[name] = float(max(values)), {"s": s, **self._test_function(tau)}
        return ends

    @cached_property
    def _lower_distance(self) -> tuple[Matrix, float]:
        """As a definite block matrix, with the factor by which that may exceed it."""
        distance = self._method.geometry.lower_distance
        assert distance is not None
        known = self._method.geometry.known_conforming_dim
        N, shift, factor = regularised(blocks_of(distance), self._G, distance.rounding, known)
        distance.release()
        if distance.least_known_sine**2 <= shift:
            raise NotProvedError(ALMOST_IN_V)
        return N, factor

    def _test_function(self, tau: np.ndarray) -> dict[str, np.ndarray]:
        return {"sigma": self._method.test_function @ tau}

    def _over_norm_of_b(self, size: float, tau: np.ndarray) -> float:
        """size / ‖b(·, σ)‖ from below. It is evaluated anew, since τ ↦ σ may be inexact."""
        method = self._method
        norm = self._S.dual.norm(method.b @ (method.test_function @ tau))
        return less_rounding(size / norm, relative_error_of_norms(method, tau))

    def _attained(self, tau: np.ndarray) -> float:
        """‖Eσ‖ / ‖b(·, σ)‖ from below."""
        return self._over_norm_of_b(self._method.geometry.V.norm(self._method.smoothed @ tau), tau)

    def _defect_at(self, s: np.ndarray, tau: np.ndarray) -> float:
        """|D(s, σ)| / ‖b(·, σ)‖ from below."""
        method = self._method
        terms = self._S.backend.uncancelled_size(s) * terms_of_defect(
            method, method.test_function @ tau
        )
        defect = abs(float(s @ (method.defect @ tau))) - tolerances.WITNESS_SAFETY * EPSILON * terms
        return self._over_norm_of_b(max(defect, 0.0), tau)

    def _consistency_term(self, N: Distance, s: np.ndarray, tau: np.ndarray) -> float:
        """|D(s, σ)| / (dist(s, V) ‖b(·, σ)‖) from below."""
        defect = self._defect_at(s, tau)
        return defect and defect / (max(float(s @ N.apply(s)), 0.0) + N.rounding_at(s)) ** 0.5

    def _over_b(self, K: Matrix, above: Squared | None = None) -> Quotient:
        """A quotient with the denominator ‖b(·, σ)‖²."""
        if self._method.b_is_gram:
            return Quotient(K, above, H=self._G)
        return Quotient(K, above, below=Squared(self._b, self._G))

    @cached_property
    def _E(self) -> Whole | Patches:
        return ready_for_products(self._method.E.map, self._method.E.shape[0], self._G)

    @cached_property
    def _K(self) -> Matrix:
        method = self._method
        if method.form == "conforming" and method.b.matrix is not None:
            return method.b.matrix
        return self._E.energy(method.geometry.V.gram)

    @cached_property
    def _b_e(self) -> Matrix:
        b_e, coupling = self._method.smoother.b_e, self._method.geometry.coupling
        if b_e.matrix is None and coupling.matrix is not None:
            return self._E.after(coupling.matrix)
        return multiplied_out(b_e.map, b_e.shape)

    @cached_property
    def _b(self) -> Matrix:
        b, form = self._method.b, self._method.form
        if form == "conforming":
            return self._K
        return self._b_e if form == "overconsistent" else multiplied_out(b.map, b.shape)
