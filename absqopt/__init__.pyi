from .core.hilbert import HilbertSpace
from .core.operators import Operator, Space
from .errors import AccuracyWarning, ConvergenceError, InputError
from .results import Bounds, Certificate, Check, Constants, Extremals
from .theory.method import Method
from .theory.setting import Setting

__all__ = [
    "AccuracyWarning",
    "Bounds",
    "Certificate",
    "Check",
    "Constants",
    "ConvergenceError",
    "Extremals",
    "HilbertSpace",
    "InputError",
    "Method",
    "Operator",
    "Setting",
    "Space",
]
