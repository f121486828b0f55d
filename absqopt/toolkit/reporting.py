"""Tables, refusals, limits and progress. These load no SciPy, so that `--help` is quick."""

from ..display import Rows, Tabular, format_number, text_table
from ..errors import require_choice, require_integer, warn_of_rounding
from ..limits import MEMORY_VARIABLE, memory_limit, require_memory
from ..progress import progress
from ..threads import one_blas_thread

__all__ = [
    "MEMORY_VARIABLE",
    "Rows",
    "Tabular",
    "format_number",
    "memory_limit",
    "one_blas_thread",
    "progress",
    "require_choice",
    "require_integer",
    "require_memory",
    "text_table",
    "warn_of_rounding",
]
