"""What certificates allow for rounding, in the assembly of the matrices and in their factors.

Entry (i, j) of a Gram matrix is taken to be known to some roundoffs times u_i u_j, where u are the
norms that the basis would have if nothing cancelled. So a form f is known to UNIT |s| |σ|, with
|s|² = Σ (u_i s_i)². The allowances hold for all functions, and not only for the extremal ones.
"""

from functools import cached_property

import numpy as np

from .. import tolerances
from ..arrays import EPSILON, scale_rows
from ..caching import Caching, remembered
from .backend import Backend, Form
from .distance import Distance
from .maps import Map, Product
from .quotients import Quotients

UNIT = tolerances.CERTIFIED_ROUNDOFFS * EPSILON


class NotProvedError(Exception):
    """The message says what stands in the way."""


def reach(space: Backend, weights: np.ndarray, M: Map | None = None) -> float:
    """sup |Mx| / ‖x‖, roughly, where |·| is the Euclidean norm with these weights."""

    def apply(block: np.ndarray) -> np.ndarray:
        if M is None:
            return scale_rows(weights**2, block)
        return M.backward(scale_rows(weights**2, M.forward(block)))

    with space.threads():
        return space.estimate(Form(apply), steps=8).value ** 0.5


def _sizes(space: Backend) -> np.ndarray:
    """The u of its Gram matrix. That of a kernel is a product, which its own solves avoid."""
    return np.maximum(space.uncancelled_norms, np.sqrt(space.gram.diagonal()))


def small(error: float) -> float:
    """A relative error, if terms of second order in it can be neglected."""
    if not error < tolerances.CERTIFIED_ERROR:
        raise NotProvedError(f"rounding hides relative errors up to {error:.0e} in the matrices")
    return error


def _require_double_precision(*roundoffs: float) -> None:
    if max(roundoffs) > EPSILON:
        raise NotProvedError("an operator computes in single precision")


def small_defect(defect: float) -> float:
    """The bound of a defect, if the identity may be called certified with it."""
    if defect > tolerances.CERTIFIED_DEFECT:
        raise NotProvedError(f"rounding hides defects up to {defect:.2g}")
    return defect


def of_distance(N: Distance) -> float:
    """The error of N(s) for a unit vector s."""
    kernels = [space for space in N.spaces if not (space.is_dense or space.has_matrix)]
    of_products = sum(UNIT * reach(space, _sizes(space)) ** 2 for space in kernels)
    return small(tolerances.CERTIFIED_ROUNDOFFS * N.rounding + of_products)


class Allowances(Caching):
    """For one method. All are suprema over ‖b(·, σ)‖ = 1, but for those that say otherwise."""

    def __init__(self, quotients: Quotients) -> None:
        self._quotients, self._S = quotients, quotients.S

    @cached_property
    def of_denominator(self) -> float:
        """The relative error of ‖b(·, σ)‖."""
        of_b = 0.0 if self._quotients.b_is_gram else self._of_b(self._S)
        return small(self.of_gram + of_b)

    @cached_property
    def of_gram(self) -> float:
        """The relative error of ‖s‖², for all s."""
        _require_double_precision(self._quotients.E.map.roundoff, self._quotients.b.roundoff)
        return small(UNIT * self._in_s**2)

    @property
    def of_energy(self) -> float:
        """The error of ‖Eσ‖²."""
        return UNIT * self._smoothed_tests**2

    @property
    def of_b_e(self) -> float:
        """The error of ã(s, Eσ) for ‖s‖ = ‖σ‖ = 1."""
        return UNIT * self._in_s * self._smoothed

    @remembered
    def of_defect(self, trials: Backend) -> float:
        """The error of b(s, σ) − ã(s, Eσ), for an s of norm 1 in `trials`."""
        size = self._in_s if trials is self._S else reach(trials, _sizes(self._S))
        return self._of_b(trials) + UNIT * size * self._smoothed_tests

    def _of_b(self, trials: Backend) -> float:
        quotients, weights = self._quotients, _sizes(self._S)
        if quotients.form == "conforming":
            size = reach(trials, _sizes(quotients.V), quotients.E.map)
            return UNIT * size * self._smoothed_tests
        if quotients.form == "overconsistent":
            return UNIT * reach(trials, weights) * self._smoothed_tests
        if quotients.b.matrix is not None:  # whose entries may be larger, by Schur's test
            entries = abs(quotients.b.matrix)
            sums = np.maximum(entries @ (1 / weights), entries.T @ (1 / weights))
            weights = np.maximum(weights, np.sqrt(weights * sums))
        return UNIT * reach(trials, weights) * reach(self._S, weights, quotients.T)

    @cached_property
    def _in_s(self) -> float:
        return reach(self._S, _sizes(self._S))

    @cached_property
    def _smoothed(self) -> float:
        return reach(self._S, _sizes(self._quotients.V), self._quotients.E.map)

    @cached_property
    def _smoothed_tests(self) -> float:
        quotients = self._quotients
        if quotients.b_is_gram:
            return self._smoothed
        smoothed = Product((quotients.E.map, quotients.T))
        return reach(self._S, _sizes(quotients.V), smoothed)
