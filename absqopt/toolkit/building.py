"""The parts of spaces, operators and settings."""

# ruff: noqa: F401 (__init__.pyi lists what is passed on)
from ..core.foreign import FOREIGN_OPERATORS
from ..core.hilbert import AssembledSpace
from ..core.operators import Operator, as_operator
from ..linalg.defects import measured
from ..results import SYMBOLS, Check
from ..theory.cases import constants_by_case
from ..theory.setting import FORMS
from ..theory.stand_in import SchurDistance, StandInSetting
from ..theory.verdicts import identity_check


def check_vanishing(statement: str, T: Operator, E: Operator) -> Check:
    """The `Check` of a `statement` T = 0, whose defect is ‖T‖. T is made of the images under E.

    >>> from absqopt import HilbertSpace
    >>> E = HilbertSpace([[1.0]]).identity
    >>> check_vanishing("E = 2E", E - 2 * E, E).verdict()
    'no (defect 1)'
    """
    defect = measured(T.normed, E.normed.uncancelled_image)
    return identity_check(statement, defect, sigma=defect.vector)
