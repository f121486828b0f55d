"""What settings and methods report."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .core.hilbert import HilbertSpace
from .display import Rows, Tabular, format_bounds, format_number

SYMBOLS = {"c_stab": "C_stab", "c_qopt": "C_qopt", "delta": "δ", "cond_b_e": "cond(b_E)"}


class Bounds(NamedTuple):
    """lower ≤ value ≤ upper. The upper bound is infinite where none is known.

    >>> Bounds(1.5, 2.25)
    in [1.5, 2.25] (lower and upper bound)
    """

    lower: float
    upper: float

    def __repr__(self) -> str:
        return format_bounds(self.lower, self.upper)


@dataclass(frozen=True, repr=False, eq=False)
class Check(Tabular):
    """A statement, measured. It holds, and the check is true, if `defect` ≤ `tolerance`.

    `witness` maps the statement's variables ("sigma", "s", "u") to unit vectors of S at which the
    defect is attained. For an identity the defect is the relative norm of the difference. For a
    nondegeneracy it is the norm of the inverse, infinite if there is none. Where `is_bound` is
    set, `defect` is an upper bound taken from a stronger statement that holds.
    """

    statement: str
    defect: float
    tolerance: float
    witness: Mapping[str, np.ndarray]
    is_bound: bool = False

    @property
    def holds(self) -> bool:
        """The verdict."""
        return bool(self.defect <= self.tolerance)

    def __bool__(self) -> bool:
        return self.holds

    def verdict(self) -> str:
        """The verdict and the defect as text, such as "yes (defect 2e-16)"."""
        defect = "∞" if math.isinf(self.defect) else f"{self.defect:.3g}"
        return f"{'yes' if self else 'no'} (defect {'≤ ' if self.is_bound else ''}{defect})"

    def table_rows(self) -> Rows:
        rows = [(self.statement, self.verdict()), ("tolerance", f"{self.tolerance:.1e}")]
        shown = {} if self.holds else self.witness
        return rows + [(f"witness {name}", _abridged(vector)) for name, vector in shown.items()]


@dataclass(frozen=True, repr=False)
class Constants(Tabular):
    """The constants of a method; each may be infinite.

    If δ or C_qopt depends on a space larger than V, it is named in `bounds`, and its field holds
    the lower bound. So is a constant of which rounding hides whether it is infinite. Certified
    enclosures are there too. `reason` says why constants are infinite or may be so, and `witness`
    shows it: a conforming "u" and a "sigma" with b(u, σ) ≠ a(u, Eσ).
    """

    c_stab: float
    c_qopt: float
    delta: float
    cond_b_e: float
    bounds: Mapping[str, Bounds] = field(default_factory=dict)
    reason: str = ""
    witness: Mapping[str, np.ndarray] = field(default_factory=dict, compare=False)

    def table_rows(self) -> Rows:
        rows = [(symbol, self._formatted(name)) for name, symbol in SYMBOLS.items()]
        is_infinite = math.isinf(self.c_qopt) or math.isinf(self.cond_b_e)
        label = "why infinite" if is_infinite else "note"
        return [*rows, (label, self.reason)] if self.reason else rows

    def _formatted(self, name: str) -> str:
        value = format_number(getattr(self, name))
        if name not in self.bounds:
            return value
        bounds = self.bounds[name]
        if bounds is self.bounds.get("c_stab"):
            return f"{value}, certified {bounds}"
        return str(bounds)


@dataclass(frozen=True, repr=False, eq=False)
class Extremals(Tabular):
    """The functions that attain the constants.

    `u` maximises ‖u − Pu‖ / ‖u − Πu‖; for an inconsistent method it is a function of S ∩ V that
    is not reproduced. Its coordinates refer to `space`: V, or the richer space behind the lower
    bounds. `load`, in V', attains C_stab = ‖Mℓ‖ / ‖ℓ‖ and has norm 1. The others are unit vectors
    of S: `sigma_stab` attains C_stab = ‖Eσ‖ / ‖b(·,σ)‖, `s_delta` and `sigma_delta` attain δ, and
    ΠE stretches `sigma_most` the most and `sigma_least` the least, which gives cond(b_E).
    """

    space: HilbertSpace
    u: np.ndarray
    load: np.ndarray
    sigma_stab: np.ndarray
    s_delta: np.ndarray
    sigma_delta: np.ndarray
    sigma_most: np.ndarray
    sigma_least: np.ndarray

    def table_rows(self) -> Rows:
        return [(name, _abridged(value)) for name, value in vars(self).items() if name != "space"]


def _abridged(vector: np.ndarray) -> str:
    return np.array2string(vector, precision=4, threshold=12, max_line_width=10**6)
