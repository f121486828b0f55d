"""What a layer of spaces on top of `absqopt` builds with, as `fem` does."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .arrays import (
        EPSILON,
        Matrix,
        dense,
        frozen,
        random_vector,
        real_array,
        real_matrix,
        require_dense,
        scaled,
    )
    from .display import Rows, Tabular, format_number, text_table
    from .distance import SchurDistance
    from .errors import require_choice, require_integer, warn_of_rounding
    from .limits import MEMORY_VARIABLE, memory_limit, require_memory
    from .operators import FOREIGN_OPERATORS, as_operator
    from .progress import progress
    from .results import SYMBOLS
    from .setting import FORMS
    from .spaces import AssembledSpace
    from .stand_in import StandInSetting
    from .threads import one_blas_thread

__all__ = [
    "EPSILON",
    "FOREIGN_OPERATORS",
    "FORMS",
    "MEMORY_VARIABLE",
    "SYMBOLS",
    "AssembledSpace",
    "Matrix",
    "Rows",
    "SchurDistance",
    "StandInSetting",
    "Tabular",
    "as_operator",
    "dense",
    "format_number",
    "frozen",
    "memory_limit",
    "one_blas_thread",
    "progress",
    "random_vector",
    "real_array",
    "real_matrix",
    "require_choice",
    "require_dense",
    "require_integer",
    "require_memory",
    "scaled",
    "text_table",
    "warn_of_rounding",
]

_MODULES = {
    "arrays": [
        "EPSILON",
        "Matrix",
        "dense",
        "frozen",
        "random_vector",
        "real_array",
        "real_matrix",
        "require_dense",
        "scaled",
    ],
    "display": ["Rows", "Tabular", "format_number", "text_table"],
    "distance": ["SchurDistance"],
    "errors": ["require_choice", "require_integer", "warn_of_rounding"],
    "limits": ["MEMORY_VARIABLE", "memory_limit", "require_memory"],
    "operators": ["FOREIGN_OPERATORS", "as_operator"],
    "progress": ["progress"],
    "results": ["SYMBOLS"],
    "setting": ["FORMS"],
    "spaces": ["AssembledSpace"],
    "stand_in": ["StandInSetting"],
    "threads": ["one_blas_thread"],
}


def __getattr__(name: str) -> Any:
    """Names load on first use, so that `--help` starts at once."""
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"absqopt.{module}"), name)
    raise AttributeError(name)
