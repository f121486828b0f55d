"""Tables, refusals, limits and progress. These load no SciPy, so that `--help` is quick."""

# ruff: noqa: F401 (__init__.pyi lists what is passed on)
from ..display import Rows, Tabular, format_number, text_table
from ..errors import require_choice, require_integer, warn_of_rounding
from ..limits import MEMORY_VARIABLE, memory_limit, require_memory
from ..progress import progress
from ..threads import one_blas_thread
