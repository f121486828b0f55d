"""Numbers from users."""

import contextlib
import math
import numbers
from typing import Any

from absqopt import InputError


def finite_number(value: Any, what: str) -> float:
    with contextlib.suppress(OverflowError):
        if isinstance(value, numbers.Real) and math.isfinite(value):
            return float(value)
    raise InputError(f"{what} must be a finite real number, not {value!r}")
