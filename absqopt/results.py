"""What settings and methods report."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import ROUND_CEILING, Context
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from .core.hilbert import HilbertSpace
from .display import Rows, Tabular, format_bounds, format_number
from .tolerances import identity_tolerance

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


class Certificate(Bounds):
    """`Bounds` that are proved up to rounding if `is_proved`, and otherwise only computed.

    - `is_proved`: whether both ends are proved
    - `defect`: None, unless the number rests on an identity, as δ = 0 and cond(b_E) = 1 do. Then it
      is a proved bound for the relative norm of the difference of the two sides.
    - `remark`: that identity; what the witness of an infinite value shows; or why there is no proof
    - `witness`: the vectors of S at which the definition gives the lower end

    >>> Certificate(1.5, 2.25)
    certified in [1.5, 2.25] (lower and upper bound)
    """

    is_proved: bool = False
    defect: float | None = None
    remark: str = ""
    witness: Mapping[str, np.ndarray] = MappingProxyType({})

    def __new__(
        cls,
        lower: float,
        upper: float,
        *,
        is_proved: bool = True,
        defect: float | None = None,
        remark: str = "",
        witness: Mapping[str, np.ndarray] | None = None,
    ) -> Certificate:
        self = super().__new__(cls, float(lower), float(upper))
        self.is_proved, self.defect, self.remark = is_proved, defect, remark
        self.witness = dict(witness or {})
        return self

    def __repr__(self) -> str:
        bounds = format_bounds(self.lower, self.upper)
        if not self.is_proved:
            return self.beside(bounds)
        return f"certified {bounds}" + (f": {self.remark}" if self.remark else "")

    def beside(self, value: str) -> str:
        """The text of a computed `value`, followed by what is proved about it."""
        if not self.is_proved:
            return f"{value}, NOT certified: {self.remark}"
        if self.remark and self.defect:
            defect = Context(2, ROUND_CEILING).create_decimal(self.defect)
            return f"{value}, certified: {self.remark} with a defect ≤ {defect:.1e}"
        return f"{value}, certified: {self.remark}" if self.remark else f"{value}, {self}"


@dataclass(frozen=True, repr=False, eq=False)
class Check(Tabular):
    """A statement, measured. It holds, fails or is undecided, and is true only if it holds.

    - `defect`: for an identity, the relative norm of the difference; for a nondegeneracy, the norm
      of the inverse, infinite if there is none
    - `tolerance`: the statement holds if `defect` ≤ `tolerance`
    - `noise`: a larger defect leaves it undecided up to this size, which rounding could have caused
    - `witness`: maps its variables ("sigma", "s", "u") to unit vectors of S that attain the defect
    - `is_bound`: whether `defect` is an upper bound, taken from a stronger statement that holds

    >>> [Check.of_identity("b = b_E", defect, noise=0.01).outcome for defect in (1e-12, 1e-3, 0.5)]
    ['holds', 'undecided', 'fails']
    """

    statement: str
    defect: float
    tolerance: float
    witness: Mapping[str, np.ndarray]
    is_bound: bool = False
    noise: float = field(default=0.0, kw_only=True)

    @classmethod
    def of_identity(
        cls,
        statement: str,
        defect: float,
        noise: float,
        witness: Mapping[str, np.ndarray] | None = None,
    ) -> Check:
        """With the usual tolerance: `noise`, but at least 1e-9 and at most 1e-5."""
        tolerance = identity_tolerance(noise)
        return cls(statement, float(defect), tolerance, witness or {}, noise=float(noise))

    @property
    def holds(self) -> bool:
        """Whether the statement is established."""
        return bool(self.defect <= self.tolerance)

    @property
    def fails(self) -> bool:
        """Whether it is refuted."""
        return bool(self.defect > max(self.tolerance, self.noise))

    @property
    def outcome(self) -> str:
        """One of "holds", "fails" and "undecided"."""
        return "holds" if self.holds else "fails" if self.fails else "undecided"

    def __bool__(self) -> bool:
        return self.holds

    def verdict(self) -> str:
        """The outcome and the defect as text, such as "yes (defect 2e-16)"."""
        defect = "∞" if math.isinf(self.defect) else f"{self.defect:.3g}"
        if self.outcome == "undecided":
            return f"undecided (defect {defect}, which rounding may have caused)"
        return f"{'yes' if self else 'no'} (defect {'≤ ' if self.is_bound else ''}{defect})"

    def table_rows(self) -> Rows:
        rows = [(self.statement, self.verdict()), ("tolerance", f"{self.tolerance:.1e}")]
        shown = {} if self.holds else self.witness
        return rows + [(f"witness {name}", _abridged(vector)) for name, vector in shown.items()]


@dataclass(frozen=True, repr=False)
class Constants(Tabular):
    """The constants of a method; each may be infinite.

    - `c_stab`, `c_qopt`, `delta`, `cond_b_e`: the values, or the lower bounds of enclosed ones
    - `bounds`: by name, the constants that are only enclosed. These are δ and C_qopt if they depend
      on a space larger than V, and any constant of which rounding hides whether it is infinite.
    - `reason`: why constants are infinite or may be so
    - `witness`: for an inconsistent method, a conforming "u" and a "sigma" with b(u, σ) ≠ a(u, Eσ)
    - `certificates`: after `constants(certify=True)`, a `Certificate` for each of the four names.
      Then `bounds` has the proved ends, and also those of C_stab, and of C_qopt if δ = 0.
    """

    c_stab: float
    c_qopt: float
    delta: float
    cond_b_e: float
    bounds: Mapping[str, Bounds] = field(default_factory=dict)
    reason: str = ""
    witness: Mapping[str, np.ndarray] = field(default_factory=dict, compare=False)
    certificates: Mapping[str, Certificate] = field(
        default_factory=dict, compare=False, kw_only=True
    )

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"certificates": {}} | state)  # pickles of version 0.1.0 have none

    def table_rows(self) -> Rows:
        rows = [(symbol, self._formatted(name)) for name, symbol in SYMBOLS.items()]
        is_infinite = math.isinf(self.c_qopt) or math.isinf(self.cond_b_e)
        label = "why infinite" if is_infinite else "note"
        return [*rows, (label, self.reason)] if self.reason else rows

    def _formatted(self, name: str) -> str:
        value = format_number(getattr(self, name))
        bounds, certificate = self.bounds.get(name), self.certificates.get(name)
        is_value = bounds is None or (bounds is self.bounds.get("c_stab") and bounds[1] < math.inf)
        if not is_value:
            return str(certificate or bounds)
        if certificate is not None:
            return certificate.beside(value)
        return value if bounds is None else f"{value}, certified {bounds}"


@dataclass(frozen=True, repr=False, eq=False)
class Extremals(Tabular):
    """The functions that attain the constants.

    - `u`: maximises ‖u − Pu‖ / ‖u − Πu‖. For an inconsistent method it is a function of S ∩ V that
      is not reproduced.
    - `space`: where `u` has its coordinates: V, or the richer space behind the lower bounds
    - `load`: the ℓ in V' of norm 1 that attains C_stab = ‖Mℓ‖ / ‖ℓ‖
    - `sigma_stab`: the unit vector of S that attains C_stab = ‖Eσ‖ / ‖b(·,σ)‖
    - `s_delta`, `sigma_delta`: the unit vectors of S that attain δ
    - `sigma_most`, `sigma_least`: those that ΠE stretches most and least, which give cond(b_E)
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
