"""What the package raises and warns."""

import warnings
from collections.abc import Collection

from .tolerances import TRUSTED_ERROR


class InputError(ValueError):
    """The input is refused. The message names the cause."""


class ConvergenceError(RuntimeError):
    """An iteration did not reach its tolerance, so there is no result."""


class AccuracyWarning(UserWarning):
    """A result is returned, but fewer of its digits are right than usual."""


def warn_of_rounding(error: float, cause: str, trusted: float = TRUSTED_ERROR) -> None:
    """Give an `AccuracyWarning` that names `cause` if a relative `error` exceeds `trusted`."""
    if error > trusted:
        message = f"rounding may cause a relative error of about {error:.0e}: {cause}"
        warnings.warn(message, AccuracyWarning, stacklevel=2)


def warn_of_doubt(message: str) -> None:
    warnings.warn(message, AccuracyWarning, stacklevel=3)


def require_choice(what: str, value: object, valid: Collection[str]) -> None:
    """Raise an `InputError` that lists the `valid` names unless `value` is one of them."""
    if not isinstance(value, str) or value not in valid:
        raise InputError(f"unknown {what} {value!r}; the valid ones are {', '.join(valid)}")


def require_integer(what: str, value: object, least: int) -> int:
    """`value` as an int, or an `InputError` unless it is an integer of at least `least`."""
    if isinstance(value, bool) or not hasattr(value, "__index__") or value.__index__() < least:
        raise InputError(f"{what} must be an integer of at least {least}, not {value!r}")
    return value.__index__()
