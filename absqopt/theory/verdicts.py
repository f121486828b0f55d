"""Checks and certificates from what `linalg` has measured and proved."""

import math
from collections.abc import Callable

import numpy as np

from ..arrays import EPSILON
from ..core.hilbert import HilbertSpace
from ..errors import InputError, warn_of_doubt
from ..linalg.allowances import NotProvedError
from ..linalg.defects import Defect
from ..linalg.inversion import Gain
from ..linalg.solvers import UndecidedInertiaError
from ..results import Bounds, Certificate, Check


def unit(space: HilbertSpace, vector: np.ndarray) -> np.ndarray:
    return vector / (space.norm(vector) or 1)


def identity_check(statement: str, defect: Defect, **witness: np.ndarray) -> Check:
    defect.warn_if_unclear(statement)
    return Check(statement, defect.size, defect.tolerance, witness, noise=defect.noise)


def nondegeneracy_check(statement: str, gain: Gain, scale: float, variable: str) -> Check:
    """The defect is `scale` over the least gain. Only a vector of the kernel refutes it."""
    if gain.is_hidden:
        warn_of_doubt(f"'{statement}' is undecided: rounding hides whether it holds")
    defect = scale / gain.value if gain.value else math.inf
    limit = np.nextafter(scale / gain.noise, 0) if gain.noise else 1 / EPSILON
    noise = math.inf if gain.value else 0.0
    return Check(statement, float(defect), float(limit), {variable: gain.vector}, noise=noise)


def attempted(symbol: str, computed: Bounds, prove: Callable[[], Certificate]) -> Certificate:
    """The result of `prove`; or, with a warning, the computed bounds marked as not proved."""
    try:
        return prove()
    except (NotProvedError, UndecidedInertiaError, InputError, MemoryError) as error:
        cause = str(error) or "the machine ran out of memory"
    warn_of_doubt(f"{symbol} is not certified: {cause}")
    return Certificate(*computed, is_proved=False, remark=cause)
