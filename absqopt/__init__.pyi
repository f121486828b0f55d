from .errors import AccuracyWarning, ConvergenceError, InputError
from .method import Method
from .operators import Operator
from .results import Bounds, Check, Constants, Extremals
from .setting import Setting
from .spaces import HilbertSpace, Space

__all__ = [
    "AccuracyWarning",
    "Bounds",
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
