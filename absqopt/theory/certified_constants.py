"""Certificates for the constants of a method.

Upper ends come from factorisations, and lower ends from evaluating the definitions at explicit
functions. Neither relies on an eigensolver having found the largest eigenvalue, and both are moved
outwards by what rounding can have done to the matrices.
"""

import dataclasses
import math
from functools import cached_property, partial

import numpy as np

from ..arrays import EPSILON, Matrix
from ..linalg.allowances import Allowances, NotProvedError, small_defect
from ..linalg.certificates import (
    Quotient,
    Squared,
    StandIn,
    above_bound,
    above_defect,
    above_value,
    stand_in,
)
from ..linalg.distance import Distance
from ..linalg.multiplying import Whole, multiplied_out, ready_for_products
from ..linalg.patches import Patches
from ..results import SYMBOLS, Bounds, Certificate, Check, Constants
from . import nondegeneracy
from .cases import Case
from .consistency import consistency, overconsistency
from .quasi_optimality import case, suprema
from .right_inverses import is_right_inverse
from .triple import Triple
from .verdicts import attempted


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
    if "c_stab" in proved and "c_qopt" in proved and case(method) is Case.OVERCONSISTENT:
        bounds["c_qopt"] = proved["c_stab"]
    return dataclasses.replace(computed, **values, bounds=bounds | ends, certificates=certificates)  # type: ignore[arg-type]


def _holds(check: Check, question: str) -> bool:
    if not (check.holds or check.fails):
        raise NotProvedError(f"rounding hides whether {question}")
    return check.holds


class Prover:
    """Has an attribute for each constant. It raises where there is no proof."""

    def __init__(self, method: Triple, computed: Constants) -> None:
        self._method, self._computed, self._S = method, computed, method.S
        self._errors = Allowances(method.quotients)

    @cached_property
    def c_stab(self) -> Certificate:
        method, error = self._method, self._errors.of_energy
        guess = self._raised(self._computed.c_stab**2 + error)
        if method.form == "conforming":  # b = K, and (K, KG⁻¹K) has the eigenvalues of (G, K)
            quotient = Quotient(K=self._G, H=self._b)
        else:
            quotient = self._over_b(self._K)
        upper = self._raised(above_value("C_stab", quotient, guess) ** 2 + error)
        tau = method.smoothed.squared_norm.vector
        lower = min(self._attained(tau), self._computed.c_stab)
        return Certificate(lower, upper, witness=self._test_function(tau))

    @property
    def c_qopt(self) -> Certificate:
        return self._by_case("c_qopt")

    @property
    def delta(self) -> Certificate:
        return self._by_case("delta")

    def _by_case(self, name: str) -> Certificate:
        match case(self._method):
            case Case.OVERCONSISTENT if name == "delta":
                return self._overconsistency
            case Case.OVERCONSISTENT:
                defect = self._overconsistency.defect
                return Certificate(*self.c_stab, defect=defect, witness=self.c_stab.witness)
            case Case.INCONSISTENT:
                return self._inconsistency
            case _:
                _holds(overconsistency(self._method), "the method is overconsistent")
                return self._with_distance(name)

    @cached_property
    def _overconsistency(self) -> Certificate:
        method = self._method
        if method.b is method.smoother.b_e:
            return Certificate(0.0, 0.0, defect=0.0, remark="b is b_E by definition")
        if method.b_is_gram:
            defect = self._right_inverse_defect
        else:
            check = overconsistency(method)
            quotient = self._over_b(None, Squared(self._b - self._b_e, self._G))
            defect = above_value(
                "the defect of b = b_E", quotient, max(check.tolerance, check.noise)
            )
            defect = self._raised((defect + self._errors.of_defect(method.quotients.S)) ** 2)
        return Certificate(0.0, 0.0, defect=small_defect(defect), remark="b = b_E")

    @cached_property
    def cond_b_e(self) -> Certificate:
        smoother = self._method.smoother
        if _holds(is_right_inverse(smoother), "ΠE = id"):
            defect = small_defect(self._right_inverse_defect)
            upper = (1 + defect) / (1 - defect)
            return Certificate(1.0, upper, defect=defect, remark="ΠE = id")
        beta, b_e = nondegeneracy.inf_sup_constant(smoother), smoother.b_e.normed
        if beta.is_resolved:
            size, most = nondegeneracy.continuity_constant(smoother)
        else:
            most = b_e.rough_maximiser()
        least, error = b_e.gain_at(beta.vector), self._errors.of_b_e
        of_norms = (1 - self._errors.of_gram) ** 2
        witness = {"sigma_most": most, "sigma_least": beta.vector}
        lower = max(of_norms * (b_e.gain_at(most) - error) / ((least + error) or EPSILON), 1.0)
        if not beta.is_resolved:
            remark = f"a witness σ has ‖b_E(·, σ)‖ = {least:.2g} ‖σ‖"
            return Certificate(lower, math.inf, remark=remark, witness=witness)
        H = Squared(self._b_e, self._G)
        size = above_value("‖ΠE‖", Quotient(above=H, H=self._G), size / of_norms + error) + error
        guess = (1 + error / beta.value) / (of_norms * beta.value)
        inverse = above_value("‖(ΠE)⁻¹‖", Quotient(K=self._G, below=H), guess)
        upper = size / (1 / inverse - error) / of_norms if error * inverse < 1 else math.inf
        return Certificate(lower, upper, witness=witness)

    @cached_property
    def _right_inverse_defect(self) -> float:
        """A bound of ‖ΠE − id‖."""
        check, errors = is_right_inverse(self._method.smoother), self._errors
        guess = max(check.tolerance, check.noise)
        defect = above_defect("ΠE = id", self._b_e - self._G, self._method.quotients.S, guess)
        return (defect + errors.of_b_e + errors.of_gram) / (1 - errors.of_gram)

    def _with_distance(self, name: str) -> Certificate:
        """δ or C_qopt, where δ is neither 0 nor ∞."""
        method, computed = self._method, self._computed
        lower, witness = self._lower_ends[name]
        value = computed.bounds[name].upper if name in computed.bounds else getattr(computed, name)
        if math.isinf(value):
            return Certificate(lower, math.inf, witness=witness)
        N = self._lower_distance
        K, error = (self._K, self._errors.of_energy) if name == "c_qopt" else (None, 0.0)
        quotient = self._over_b(K, Squared(self._b - self._b_e, N.matrix))
        if name in computed.bounds:
            upper = above_bound(quotient, value)
        else:  # to first order, the margin taken off N raises the square by margin ‖s‖²
            s = suprema(method, method.geometry.distance)[name].s
            guess = self._raised(value**2 + 2 * N.margin * self._S.norm(s) ** 2)
            upper = above_value(SYMBOLS[name], quotient, guess)
        upper = self._raised(N.factor * upper**2 + N.excess + error)
        return Certificate(lower, max(upper, lower), witness=witness)

    @cached_property
    def _inconsistency(self) -> Certificate:
        geometry, check = self._method.geometry, consistency(self._method)
        u, tau = check.witness["u"], self._tau(check.witness["sigma"])
        defect = self._defect_at(geometry.distance, u, tau) / self._S.norm(u)
        if not defect > 0:
            raise NotProvedError("the defect of the witness is no larger than its rounding error")
        is_in_v = geometry.known_conforming_projection is not None
        lower = math.inf if is_in_v else self._consistency_term(geometry.distance, u, tau)
        remark = f"witnesses u in S ∩ V and σ have the defect {defect:.3g}"
        return Certificate(lower, math.inf, remark=remark, witness=check.witness)

    @cached_property
    def _lower_ends(self) -> dict[str, tuple[float, dict[str, np.ndarray]]]:
        method, check = self._method, consistency(self._method)
        N = method.geometry.upper_distance
        trials = [(N, *found.functions()) for found in suprema(method, N).values()]
        trials.append((N, trials[0][1], method.smoothed.squared_norm.vector))
        if not check:
            u, tau = check.witness["u"], self._tau(check.witness["sigma"])
            trials.append((method.geometry.distance, u, tau))
        terms = [self._consistency_term(*trial) for trial in trials]
        both = np.hypot(terms, [self._attained(tau) for *_, tau in trials])
        ends = {}
        for name, values in (("delta", terms), ("c_qopt", both)):
            _, s, tau = trials[np.argmax(values)]
            ends[name] = float(max(values)), {"s": s, **self._test_function(tau)}
        return ends

    @cached_property
    def _lower_distance(self) -> StandIn:
        geometry = self._method.geometry
        N = geometry.lower_distance
        assert N is not None
        return stand_in(N, geometry.known_conforming_dim, self._errors.of_defect(N.scale))

    def _tau(self, sigma: np.ndarray) -> np.ndarray:
        return self._S.riesz.inverse @ (self._method.b @ sigma)

    def _test_function(self, tau: np.ndarray) -> dict[str, np.ndarray]:
        return {"sigma": self._method.test_function @ tau}

    @cached_property
    def _denominator_error(self) -> float:
        """The relative error of ‖b(·, σ)‖. G may stand for a b_E that only comes close to it."""
        method = self._method
        is_close = method.b_is_gram and method.b is method.smoother.b_e
        defect = small_defect(self._right_inverse_defect) if is_close else 0.0
        return self._errors.of_denominator + defect

    def _raised(self, square: float) -> float:
        """An upper end, from a bound of its square that takes ‖b(·, σ)‖ as exact."""
        return square**0.5 / (1 - self._denominator_error)

    def _norm_of_b(self, tau: np.ndarray) -> float:
        """‖b(·, σ)‖ from above. It is evaluated anew, since τ ↦ σ may be inexact."""
        norm = self._S.dual.norm(self._method.b @ (self._method.test_function @ tau))
        return norm * (1 + self._denominator_error)

    def _attained(self, tau: np.ndarray) -> float:
        """‖Eσ‖ / ‖b(·, σ)‖ from below."""
        size = self._method.geometry.V.norm(self._method.smoothed @ tau) / self._norm_of_b(tau)
        return max(size**2 - self._errors.of_energy, 0.0) ** 0.5

    def _defect_at(self, N: Distance, s: np.ndarray, tau: np.ndarray) -> float:
        """|D(s, σ)| / ‖b(·, σ)‖ from below."""
        defect = abs(float(s @ (self._method.defect @ tau))) / self._norm_of_b(tau)
        return max(defect - self._errors.of_defect(N.scale) * N.scale.norm(s), 0.0)

    def _consistency_term(self, N: Distance, s: np.ndarray, tau: np.ndarray) -> float:
        """|D(s, σ)| / (dist(s, V) ‖b(·, σ)‖) from below."""
        defect = self._defect_at(N, s, tau)
        return defect and defect / N.at_most(s) ** 0.5

    def _over_b(self, K: Matrix, above: Squared | None = None) -> Quotient:
        """A quotient with the denominator ‖b(·, σ)‖²."""
        if self._method.b_is_gram:
            return Quotient(K, above, H=self._G)
        return Quotient(K, above, below=Squared(self._b, self._G))

    @property
    def _G(self) -> Matrix:
        return self._S.gram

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
