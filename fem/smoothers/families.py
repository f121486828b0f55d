"""Which smoothers serve which spaces."""

from .higher_plates import HigherPlateOperators
from .morley import MorleyOperators
from .operators import SmootherOperators
from .poisson import PoissonOperators


def family_of(order: int, degree: int) -> type[SmootherOperators]:
    """For polynomials of `degree`, and a problem whose energy has derivatives of `order`."""
    if order == 1:
        return PoissonOperators
    return MorleyOperators if degree == 2 else HigherPlateOperators
