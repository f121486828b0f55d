"""The parts of spaces, operators and settings."""

from ..core.foreign import FOREIGN_OPERATORS
from ..core.hilbert import AssembledSpace
from ..core.operators import as_operator
from ..results import SYMBOLS
from ..theory.cases import constants_by_case
from ..theory.setting import FORMS
from ..theory.stand_in import SchurDistance, StandInSetting

__all__ = [
    "FOREIGN_OPERATORS",
    "FORMS",
    "SYMBOLS",
    "AssembledSpace",
    "SchurDistance",
    "StandInSetting",
    "as_operator",
    "constants_by_case",
]
