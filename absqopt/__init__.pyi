from .errors import AccuracyWarning, ConvergenceError, InputError

__all__ = ["AccuracyWarning", "ConvergenceError", "InputError"]
