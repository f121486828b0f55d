"""A study as CSV."""

import csv
import io
from collections.abc import Sequence
from typing import Any

from .records import (
    CONSTANTS,
    FIGURES,
    PROBLEM,
    Row,
    certified_names,
    is_only_bounded,
    undecided_checks,
)
from .shown import as_text, used_options
from .table import printable

COLUMNS = (
    *("mesh", "refinements", "space", "degree", "smoother", "averaging", "form", "enrich"),
    *("penalty", "sweeps", "exact", "cells", "h", "gamma", "dim"),
    *(name + part for name in CONSTANTS for part in ("", "_lower", "_upper")),
    *("error", "order", "best_error", "best_order", "ratio"),
    *("reason", "warnings", "failure", "mesh_hash", "package_version"),
)
# These follow where a row has them.
OPTIONAL_COLUMNS = (
    *PROBLEM,
    *FIGURES,
    "pressure_error",
    "pressure_order",
    "problem_hash",
    "code_hashes",
    "certified",
    "undecided",
    "equation",
)
FORMULA_STARTS = tuple("=+-@＝＋－＠")


def csv_text(rows: Sequence[Row]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    lines = list(map(_fields, rows))
    present = [name for name in OPTIONAL_COLUMNS if any(x.get(name) is not None for x in lines)]
    writer.writerow(columns := [*COLUMNS, *present])
    writer.writerows([_inert(fields.get(column)) for column in columns] for fields in lines)
    return text.getvalue()


def _fields(row: Row) -> dict[str, Any]:
    fields = row["options"] | row | used_options(row) | {"warnings": "; ".join(row["warnings"])}
    fields["certified"] = " ".join(certified_names(row)) or None
    fields["undecided"] = " ".join(undecided_checks(row)) or None
    for name, (lower, upper) in row.get("bounds", {}).items():
        fields |= {f"{name}_lower": lower, f"{name}_upper": upper}
        if is_only_bounded(row, name):
            del fields[name]  # whoever plots this column must not take a bound for the value
    return fields


def _inert(value: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    if not isinstance(value, str | list | dict):
        return value
    text = printable(as_text(value))
    return f"'{text}" if text.lstrip().startswith(FORMULA_STARTS) else text
