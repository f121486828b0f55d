"""Interval arithmetic on many simplices at once, with a bound for what sampling could miss.

Each value is split into a tame part, which is analytic well beyond the simplex, and a wild part.
Samples show all of the tame part. Of the wild part only its oscillation is known.

Libraries for intervals work on single numbers, which is too slow for a mesh. Unlike them, this
arithmetic does not round outwards: it looks for features, and rounding is estimated elsewhere.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .tolerances import SLOPE_RATIO, TAME_WIDTH

Curve = Callable[[np.ndarray], np.ndarray]
WHOLE, CORE = 0, -1


@dataclass(frozen=True)
class Interval:
    """The range of a function on each simplex.

    - `low`, `high`: [WHOLE, n] for simplex n, and [CORE, n] for the same without a rim as thin as
      rounding. Jumps are looked for in the core, so that one along a face does not count.
    - `wild`: [n] bounds the oscillation of the wild part. It is infinite near a singularity.
    - `at_corners`: [corner, WHOLE or CORE, n] are the values of an affine function, and NaN for any
      other. They keep the range exact on thin oblique simplices.
    """

    low: np.ndarray
    high: np.ndarray
    wild: np.ndarray
    at_corners: np.ndarray | None = None

    @property
    def width(self) -> np.ndarray:
        return np.where(self.low == self.high, 0, self.high - self.low)[WHOLE]

    @property
    def largest(self) -> np.ndarray:
        return np.maximum(-self.low, self.high)

    def distance_to(self, point: float) -> np.ndarray:
        return np.maximum(self.low - point, point - self.high).clip(0)


def affine(at_corners: np.ndarray) -> Interval:
    return Interval(at_corners.min(axis=0), at_corners.max(axis=0), np.zeros(1), at_corners)


def constant(value: float) -> Interval:
    return affine(np.full((1, 1, 1), value))


def add(*terms: Interval) -> Interval:
    # Affine terms come first, since their sum is exact.
    return functools.reduce(_sum, sorted(terms, key=lambda term: term.at_corners is None))


def _sum(a: Interval, b: Interval) -> Interval:
    low, high, at_corners = a.low + b.low, a.high + b.high, None
    if a.at_corners is not None and b.at_corners is not None:
        at_corners = a.at_corners + b.at_corners
        low, high = np.fmax(low, at_corners.min(axis=0)), np.fmin(high, at_corners.max(axis=0))
    return _interval(low, high, a.wild + b.wild, at_corners)


def multiply(*factors: Interval) -> Interval:
    return functools.reduce(_product, factors)


def _product(a: Interval, b: Interval) -> Interval:
    ends = [_times(p, q) for p in (a.low, a.high) for q in (b.low, b.high)]
    wild = _times(a.largest[WHOLE], b.wild) + _times(b.largest[WHOLE], a.wild)
    at_corners = None
    if a.at_corners is not None and b.at_corners is not None:
        stays_affine = (a.low == a.high) | (b.low == b.high)
        if stays_affine.any():
            at_corners = np.where(stays_affine, a.at_corners * b.at_corners, np.nan)
    low, high = functools.reduce(np.minimum, ends), functools.reduce(np.maximum, ends)
    return _interval(low, high, wild, at_corners)


def _times(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """With 0 · ∞ = 0."""
    product = a * b
    product[np.isnan(product)] = 0
    return product


def subtract(a: Interval, b: Interval) -> Interval:
    return add(a, _negated(b))


def _negated(a: Interval) -> Interval:
    return Interval(-a.high, -a.low, a.wild, None if a.at_corners is None else -a.at_corners)


def _interval(
    low: np.ndarray, high: np.ndarray, wild: np.ndarray, at_corners: np.ndarray | None = None
) -> Interval:
    """NaN, which comes from ∞ − ∞, means that nothing is known."""
    low, high = np.fmax(low, -np.inf), np.fmin(high, np.inf)
    width = Interval(low, high, wild).width
    return Interval(low, high, np.fmin(wild, width), at_corners)


def _image(a: Interval, first: np.ndarray, second: np.ndarray, tame: np.ndarray) -> Interval:
    """The values, between `first` and `second`, of a function of a."""
    low, high = np.minimum(first, second), np.maximum(first, second)
    share = np.where(tame, np.where(a.wild > 0, SLOPE_RATIO * a.wild / a.width, 0), 1)
    return _interval(low, high, _times(np.fmin(share, 1), Interval(low, high, share).width))


def monotone(
    function: Curve, singular: tuple[complex, ...] = (), domain: tuple[float, float] | None = None
) -> Callable[[Interval], Interval]:
    """The rule for a function with the given singular points, or with none and the scale 1."""

    def rule(a: Interval) -> Interval:
        distances = [np.hypot(a.distance_to(point.real)[WHOLE], point.imag) for point in singular]
        scale = np.min(distances, axis=0) if singular else 1
        ends = [function(end.clip(*domain) if domain else end) for end in (a.low, a.high)]
        return _image(a, ends[0], ends[1], a.width <= TAME_WIDTH * scale)

    return rule


exp = monotone(np.exp)
log = monotone(np.log, (0,), (0, np.inf))


def cosh(a: Interval) -> Interval:
    return _image(a, np.cosh(a.distance_to(0)), np.cosh(a.largest), a.width <= TAME_WIDTH)


def _passes(a: Interval, phase: float, period: float) -> np.ndarray:
    return np.floor((a.high - phase) / period) >= np.ceil((a.low - phase) / period)


def wave(function: Curve, crest: float) -> Callable[[Interval], Interval]:
    """The rule for sin or cos."""

    def rule(a: Interval) -> Interval:
        ends = function(a.low), function(a.high)
        low = np.where(_passes(a, crest + np.pi, 2 * np.pi), -1, np.minimum(*ends))
        high = np.where(_passes(a, crest, 2 * np.pi), 1, np.maximum(*ends))
        return _image(a, low, high, a.width <= TAME_WIDTH)

    return rule


def tan(a: Interval) -> Interval:
    pole = _passes(a, np.pi / 2, np.pi)
    low, high = np.where(pole, -np.inf, np.tan(a.low)), np.where(pole, np.inf, np.tan(a.high))
    distance = np.arctan2(1, np.maximum(-low, high)[WHOLE])
    return _image(a, low, high, a.width <= TAME_WIDTH * distance)


def power(a: Interval, exponent: Interval) -> Interval:
    if exponent.low.size > 1 or exponent.width.any():
        return exp(multiply(exponent, log(a)))
    p = float(exponent.low.item())
    if not p.is_integer():
        a = Interval(a.low.clip(0), a.high.clip(0), a.wild)
    least, largest = np.abs(a.distance_to(0)), np.abs(a.largest)
    first, second = least**p, largest**p
    if p % 2 == 1:
        # An end at 0 belongs to the side on which the rest lies.
        first, second = (a.low + 0.0) ** p, np.where(a.high == 0, -0.0, a.high) ** p
        pole = (p < 0) & (a.low < 0) & (a.high > 0)
        first, second = np.where(pole, -np.inf, first), np.where(pole, np.inf, second)
    ratio = (largest / least)[WHOLE]
    tame = (ratio <= 1 + TAME_WIDTH) & (abs(p) * np.log(ratio) <= TAME_WIDTH)
    return _image(a, first, second, tame | (p.is_integer() and 0 <= p <= TAME_WIDTH))


def step(function: Curve) -> Callable[[Interval], Interval]:
    """The rule for a monotone function that is piecewise constant."""

    def rule(a: Interval) -> Interval:
        ends = function(a.low[CORE:]).astype(float), function(a.high[CORE:]).astype(float)
        low, high = np.minimum(*ends), np.maximum(*ends)
        return _interval(low, high, (high - low)[WHOLE], np.where(low == high, low, np.nan)[None])

    return rule


floor = step(np.floor)


def maximum(a: Interval, b: Interval) -> Interval:
    gap = subtract(a, b)
    is_a, is_b = gap.low[CORE] >= 0, gap.high[CORE] <= 0
    kink = np.minimum(-gap.low, gap.high)[WHOLE]
    wild = np.where(is_a, a.wild, np.where(is_b, b.wild, a.wild + b.wild + kink))
    at_corners = None
    if a.at_corners is not None and b.at_corners is not None:
        at_corners = np.where(is_a, a.at_corners, np.where(is_b, b.at_corners, np.nan))
    return _interval(np.maximum(a.low, b.low), np.maximum(a.high, b.high), wild, at_corners)


def minimum(a: Interval, b: Interval) -> Interval:
    return _negated(maximum(_negated(a), _negated(b)))


def absolute(a: Interval) -> Interval:
    larger = maximum(a, _negated(a))
    return _interval(a.distance_to(0), a.largest, larger.wild, larger.at_corners)


def mod(a: Interval, b: Interval) -> Interval:
    rest = subtract(a, multiply(b, floor(multiply(a, power(b, constant(-1))))))
    low, high = np.maximum(rest.low, b.low.clip(max=0)), np.minimum(rest.high, b.high.clip(0))
    return _interval(low, high, rest.wild, rest.at_corners)


def atan2(y: Interval, x: Interval) -> Interval:
    # On a convex set that avoids the branch cut, the angle is extreme at corners.
    angles = np.array([np.arctan2(p, q) for p in (y.low, y.high) for q in (x.low, x.high)])
    low, high = angles.min(axis=0)[CORE:], angles.max(axis=0)[CORE:]
    if y.at_corners is not None and x.at_corners is not None:
        angles = np.arctan2(y.at_corners, x.at_corners)[:, CORE:]
        is_affine = ~np.isnan(angles).any(axis=0)
        low = np.where(is_affine, angles.min(axis=0), low)
        high = np.where(is_affine, angles.max(axis=0), high)
    cut = high - low >= np.pi
    distance = np.hypot(x.distance_to(0), y.distance_to(0))[WHOLE]
    tame = ~cut[WHOLE] & (np.hypot(x.width, y.width) < TAME_WIDTH * distance)
    wild = np.where(tame, (x.wild + y.wild) / distance, np.inf)
    return _interval(np.where(cut, -np.pi, low), np.where(cut, np.pi, high), wild)
