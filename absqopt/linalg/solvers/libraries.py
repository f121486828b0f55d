"""Calling rslab and feral. They are young, so every caller has a way to go on without them."""

import contextlib
import importlib
from collections.abc import Iterator
from typing import Any

from ...errors import InputError
from .base import ZeroPivotError

NO_FAULT = (ZeroPivotError, InputError, MemoryError, KeyboardInterrupt, SystemExit)


class LibraryError(InputError):
    """A library is missing, fails to import, or has rejected a call."""


@contextlib.contextmanager
def library(module: str, package: str) -> Iterator[Any]:
    """The module, any fault of which becomes a LibraryError."""
    try:
        yield importlib.import_module(module)
    except NO_FAULT:
        raise
    except BaseException as error:  # a panic in Rust is no Exception
        cause = f"{type(error).__name__}: {error}"
        raise LibraryError(f"the library {package} is needed but unusable ({cause})") from error
