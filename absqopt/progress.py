"""Progress of long computations, shown on standard error when that is a terminal."""

from collections.abc import Iterable
from typing import Any

from tqdm import tqdm

DELAY_SECONDS = 2.0


def progress(steps: Iterable[Any] | None, label: str, total: int | None = None) -> Any:
    """A tqdm bar that appears only after a delay and leaves no trace."""
    return tqdm(steps, desc=label, total=total, delay=DELAY_SECONDS, leave=False, disable=None)
