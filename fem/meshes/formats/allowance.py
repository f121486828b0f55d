"""The memory that the arrays of one file take together.

A short file can ask for the same data many times over, so each request counts the earlier ones.
"""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar

from absqopt.toolkit import require_memory

# A number is a Python object while it is parsed, and then lives in an array and a copy of it.
BYTES_WHILE_PARSED, BYTES_KEPT = 60, 16
NUMBERS_BETWEEN_CHECKS = 10**5

_numbers_kept: ContextVar[int] = ContextVar("numbers_kept")


@contextlib.contextmanager
def one_file() -> Iterator[None]:
    token = _numbers_kept.set(0)
    try:
        yield
    finally:
        _numbers_kept.reset(token)


def require_room_for_numbers(count: int, what: str) -> None:
    before = _numbers_kept.get(0)
    if (before + count) // NUMBERS_BETWEEN_CHECKS > before // NUMBERS_BETWEEN_CHECKS:
        claim = f"reading the {count} numbers announced for {what} (is that count right?)"
        require_memory(before * BYTES_KEPT + count * BYTES_WHILE_PARSED, claim)
    if _numbers_kept.get(None) is not None:
        _numbers_kept.set(before + count)
