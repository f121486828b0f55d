"""Suprema that depend on a distance form N: their values, and their bounds from two such forms.

They fall as N grows. So an upper distance gives lower bounds, and a lower distance upper bounds.
On a large space the iterations stop relative to the gap between the two.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .. import tolerances
from ..arrays import EPSILON, LinearMap
from ..errors import ConvergenceError, InputError
from .backend import Eigenpair, Form, SingularGramError, Tolerance
from .defects import at_least
from .distance import WRONG_ORDER, Distance, relative_gap
from .maps import Map
from .quotients import Quotients


@dataclass(frozen=True, eq=False)
class Supremum:
    """sup K(σ) + D(s, σ)² / N(s) over all s, and σ with ‖b(·, σ)‖ = 1: λ_max(K + DᵀN⁺D, H).

    `kernel` projects onto a known part of the kernel of N, on which D vanishes.
    """

    quotients: Quotients
    D: Map
    kernel: Map | None
    K: LinearMap = np.zeros_like

    def form(self, pseudo_solve: LinearMap) -> Form:
        """The two terms share the solves with b."""
        T = self.quotients.T

        def apply(tau: np.ndarray) -> np.ndarray:
            sigma = T.forward(tau)
            return T.backward(self.D.backward(pseudo_solve(self._defect(sigma))) + self.K(sigma))

        return Form(apply)

    def trial_function(self, pseudo_solve: LinearMap, tau: np.ndarray) -> np.ndarray:
        """s = N⁺D(·, σ), which maximises D(s, σ)² / N(s)."""
        s = pseudo_solve(self._defect(self.quotients.T.forward(tau)))
        return s if self.kernel is None else s - self.kernel.forward(s)

    def _defect(self, sigma: np.ndarray) -> np.ndarray:
        """What rounding leaves of it on the kernel would be divided by next to nothing."""
        defect = self.D.forward(sigma)
        return defect if self.kernel is None else defect - self.kernel.backward(defect)


@dataclass(frozen=True)
class Found:
    """The root of a supremum lies in [`lower`, `upper`], which allows for the rounding of the data.

    `s` goes with the rough vector of the pair, and `trial` gives the s for any other τ.
    """

    pair: Eigenpair
    s: np.ndarray
    trial: LinearMap
    lower: float
    upper: float
    error_of_norms: float

    @property
    def value(self) -> float:
        return self.pair.value**0.5

    def value_above(self, least: float, what: str) -> float:
        """The value, of which theory says that it is at least `least`."""
        error = tolerances.SAFETY * self.error_of_norms + self.pair.margin / (least**2 or 1)
        return at_least(self.value, least, error, what)

    def bounds_above(self, least: float) -> tuple[float, float]:
        lower = max(self.lower, least)
        if self.upper < lower * (1 - tolerances.BOUND):
            raise InputError(WRONG_ORDER)
        return lower, max(self.upper, lower)

    def functions(self) -> tuple[np.ndarray, np.ndarray]:
        """The s and the τ that attain the value."""
        tau = self.pair.vector
        return self.s.copy() if tau is self.pair.rough_vector else self.trial(tau), tau


def values(suprema: Mapping[str, Supremum], N: Distance) -> dict[str, Found]:
    """For a distance that is exact."""
    found = {}
    for name, supremum in suprema.items():
        found[name] = _from_above(supremum, N, tolerances.CONSISTENCY_EIGENVALUE)
        N.warn_if_close_to_v(found[name].s, found[name].pair.value)
    N.release()
    return found


def enclose(
    suprema: Mapping[str, Supremum],
    lower: Distance | None,
    upper: Distance,
    vanishes_on_kernel: Callable[[Distance], bool],
) -> dict[str, Found]:
    """With the functions behind the lower ends. The factors of the two distances take turns.

    There is no upper end unless D `vanishes_on_kernel` of the lower distance, since its
    pseudo-inverse would drop a direction that counts.
    """
    is_tight = upper.S.has_cheap_steps
    margin, above = tolerances.BOUND if is_tight else _first_margin(relative_gap(lower, upper)), {}
    if lower is not None:
        for name in suprema if _is_reliable(lower, vanishes_on_kernel) else ():
            # A bound that rounding keeps from converging is no bound.
            with contextlib.suppress(ConvergenceError):
                above[name] = _from_above(suprema[name], lower, margin)
        lower.release()
    below = {name: _from_below(suprema[name], upper, above.get(name)) for name in suprema}
    upper.release()
    if lower is not None and not is_tight:
        sharper = _sharpened(suprema, lower, below, above)
        lower.release()
        for name, found in sharper.items():
            again = _from_below(suprema[name], upper, found)
            above[name], below[name] = found, max(below[name], again, key=lambda x: x.lower)
        upper.release()
    return {
        name: replace(found, upper=above[name].upper if name in above else math.inf)
        for name, found in below.items()
    }


def _is_reliable(lower: Distance, vanishes_on_kernel: Callable[[Distance], bool]) -> bool:
    with contextlib.suppress(ConvergenceError, SingularGramError):
        return lower.rounding <= tolerances.RELIABLE_DISTANCE and vanishes_on_kernel(lower)
    return False


def _first_margin(gap: float) -> float:
    """Samples overrate a narrow gap more than a wide one, so it gets a smaller share."""
    shares = tolerances.SAMPLED_MARGIN_SHARE, tolerances.MARGIN_SHARE
    share = float(np.interp(gap, (tolerances.NARROW_GAP, tolerances.WIDEST_GAP), shares))
    return max(share * gap, tolerances.COARSE_BOUND)


def _from_above(supremum: Supremum, N: Distance, margin: Tolerance) -> Found:
    pair = N.S.largest(supremum.form(N.pseudo_solve), margin)
    return _found(supremum, N, N.pseudo_solve, pair)


def _from_below(supremum: Supremum, N: Distance, above: Found | None) -> Found:
    S, solve = N.S, N.pseudo_solve_from_below
    if above is None or S.has_cheap_steps:
        tolerance = tolerances.BOUND if S.has_cheap_steps else tolerances.LONE_BOUND
        return _found(supremum, N, solve, S.largest(supremum.form(solve), tolerance))

    def shortfall(value: float) -> float:
        gap = min(1 - value / (above.pair.value or 1), tolerances.WIDEST_GAP)
        return max(tolerances.SHORTFALL_SHARE * gap, tolerances.COARSE_BOUND)

    # The two distances are close, and so are the functions that attain their bounds.
    pair = S.from_below(supremum.form(solve), shortfall, above.pair.rough_vector)
    return _found(supremum, N, solve, pair)


def _sharpened(
    suprema: Mapping[str, Supremum], N: Distance, below: dict[str, Found], above: dict[str, Found]
) -> dict[str, Found]:
    """The upper bounds anew, where the gap has turned out far smaller than was expected."""
    sharper = {}
    for name, found in above.items():
        pair, low = found.pair, below[name].lower ** 2

        def margin_at(value: float, low: float = low) -> float:
            return max(tolerances.MARGIN_SHARE * (1 - low / (value or 1)), tolerances.COARSE_BOUND)

        wasted = tolerances.WASTED_SHARE * (pair.value - low)
        if pair.margin > max(wasted, tolerances.LONE_BOUND * pair.value, pair.noise):
            with contextlib.suppress(ConvergenceError):
                sharper[name] = _from_above(suprema[name], N, margin_at)
    return sharper


def _found(supremum: Supremum, N: Distance, solve: LinearMap, pair: Eigenpair) -> Found:
    quotients, tau = supremum.quotients, pair.rough_vector
    trial = partial(supremum.trial_function, solve)
    s = trial(tau)
    of_norms = quotients.error_of_norms(tau)
    of_defect = EPSILON * N.S.uncancelled_size(s) * quotients.terms_of_defect(tau)
    error = 2 * tolerances.WITNESS_SAFETY * of_defect + N.rounding_at(s) + pair.value * of_norms
    lower, upper = pair.value - pair.noise - error, pair.value + pair.margin + error
    return Found(pair, s, trial, max(lower, 0.0) ** 0.5, upper**0.5, of_norms)
