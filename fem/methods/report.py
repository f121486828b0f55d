"""Constants as plain data for JSON, where None stands for infinity."""

import math
from typing import Any

from absqopt import Bounds, Constants
from absqopt.toolkit import SYMBOLS


def finite_or_none(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def constants_record(constants: Constants, best: Bounds | None = None) -> dict[str, Any]:
    """`c_best` is the value on V_h, which is an upper bound; the others in `bounds` are lower."""
    record: dict[str, Any] = {name: finite_or_none(getattr(constants, name)) for name in SYMBOLS}
    bounds = dict(constants.bounds)
    if best is not None:
        record["c_best"], bounds["c_best"] = finite_or_none(best.upper), best
    record["bounds"] = {name: list(map(finite_or_none, pair)) for name, pair in bounds.items()}
    record["reason"] = constants.reason or None
    return record
