"""A study as CSV."""

import csv
import io
from collections.abc import Sequence
from typing import Any

from .records import CONSTANTS, Row, is_only_bounded
from .series import used_options
from .table import printable

COLUMNS = (
    *("mesh", "refinements", "space", "degree", "smoother", "averaging", "form", "enrich"),
    *("penalty", "sweeps", "exact", "cells", "h", "gamma", "dim"),
    *(name + part for name in CONSTANTS for part in ("", "_lower", "_upper")),
    *("error", "order", "best_error", "best_order", "ratio"),
    *("reason", "warnings", "failure", "mesh_hash", "package_version"),
)
FORMULA_STARTS = tuple("=+-@＝＋－＠")


def csv_text(rows: Sequence[Row]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerow(COLUMNS)
    for row in rows:
        fields = _fields(row)
        writer.writerow(_inert(fields.get(column)) for column in COLUMNS)
    return text.getvalue()


def _fields(row: Row) -> dict[str, Any]:
    fields = row | used_options(row) | {"warnings": "; ".join(row["warnings"])}
    for name, (lower, upper) in row.get("bounds", {}).items():
        fields |= {f"{name}_lower": lower, f"{name}_upper": upper}
        if is_only_bounded(row, name):
            del fields[name]  # whoever plots this column must not take a bound for the value
    return fields


def _inert(value: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    if not isinstance(value, str):
        return value
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(FORMULA_STARTS) else text
