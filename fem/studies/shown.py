"""The options of a row, as tables and plots show them."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from ..methods.options import averaging_used, problem_class
from ..methods.tables import PROBLEMS, SPACES
from .records import METHOD, PROBLEM, Row

VARIANT_DIGITS = 6


def shown_options(row: Row) -> dict[str, Any]:
    """The options that say what was computed; None for one that plays no part."""
    given = row["options"]
    problem = row.get("description", {}) | given
    options = {name: given[name] for name in METHOD} | {name: problem.get(name) for name in PROBLEM}
    is_own = "smoother" in given.get("code_hashes", {})
    return options | {
        "averaging": None if is_own else averaging_used(given["smoother"], given["averaging"]),
        "exact": given["exact"],
    }


def used_options(row: Row) -> dict[str, Any]:
    """`shown_options`, with the defaults that stood in for those not given."""
    defaults = row.get("defaults", {})
    used = {name: defaults.get(name) if x is None else x for name, x in shown_options(row).items()}
    return used | {"averaging": defaults.get("averaging", used["averaging"])}


def variants(rows: Sequence[Row]) -> list[str | None]:
    """For each row, the end of the hash of its code if other code has the same name."""
    codes = [
        {
            (k, str(row["options"].get(k))): x
            for k, x in row["options"].get("code_hashes", {}).items()
        }
        for row in rows
    ]
    versions = Counter(name for name, _ in {pair for code in codes for pair in code.items()})
    return [
        " ".join(x[-VARIANT_DIGITS:] for name, x in code.items() if versions[name] > 1) or None
        for code in codes
    ]


def as_text(value: Any) -> str:
    """As it would be typed on the command line."""
    if isinstance(value, dict):
        return " ".join(f"{label}={as_text(entry)}" for label, entry in value.items())
    if isinstance(value, list):
        return as_text(value[0]) if len(value) == 1 else f"[{','.join(map(as_text, value))}]"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def with_equation(row: Row) -> Row:
    """Also for a case that failed early or comes from an older release, if its options tell."""
    entry = SPACES.get(row["options"]["space"])
    name = row["options"].get("problem") or (entry and next(iter(entry.makers)))
    if name not in PROBLEMS:
        return row
    return {"problem": name, "equation": problem_class(name).equation} | row
