from .core.hilbert import HilbertSpace
from .core.kernel import Kernel, inf_sup_constant
from .core.operators import Operator, Space
from .core.sums import DirectSum, block_operator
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
    "DirectSum",
    "Extremals",
    "HilbertSpace",
    "InputError",
    "Kernel",
    "Method",
    "Operator",
    "Setting",
    "Space",
    "block_operator",
    "inf_sup_constant",
]
