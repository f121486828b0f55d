"""Results that print as a table in a terminal and in a notebook."""

import html
import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

Rows = Sequence[tuple[str, str]]


class Tabular:
    """Supplies `repr` and Jupyter's HTML from `table_rows`. Dataclasses need `repr=False`."""

    def table_rows(self) -> Rows:
        """The (label, text) pairs that are shown. A subclass provides them."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return text_table(self.table_rows())

    def _repr_html_(self) -> str:
        left = 'style="text-align:left"'
        lines = "".join(
            f"<tr><th {left}>{html.escape(label)}</th><td {left}>{html.escape(value)}</td></tr>"
            for label, value in self.table_rows()
        )
        return f"<table>{lines}</table>"


def text_table(rows: Rows) -> str:
    """Labels and texts in two aligned columns."""
    width = max(len(label) for label, _ in rows)
    return "\n".join(f"{label:<{width}}  {value}".rstrip() for label, value in rows)


def format_number(value: float) -> str:
    """Eleven digits, or exactly 0, 1 or ∞."""
    if math.isinf(value):
        return "∞"
    return f"{value:#.11g}" if value not in (0, 1) else f"{value:g}"


def format_bounds(lower: float, upper: float, digits: int = 8) -> str:
    """Rounded outwards, so that what is printed still encloses the value."""
    if math.isinf(lower):
        return "∞"
    low = Context(digits, ROUND_FLOOR).create_decimal(lower)
    if math.isinf(upper):
        return f"≥ {low:g} (lower bound; no upper bound is known)"
    high = Context(digits, ROUND_CEILING).create_decimal(upper)
    return f"in [{low:g}, {high:g}] (lower and upper bound)"
