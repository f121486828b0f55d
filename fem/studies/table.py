"""The table of a study, for a terminal and for a notebook."""

import html
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Any

from absqopt.toolkit import SYMBOLS

from .records import CONSTANTS, Row, certified_names, undecided_checks
from .shown import as_text, used_options, variants

DIGITS = 8
INDENTED_LINE = r"\n +"  # the line of a user's code in a message
UNNAMED = re.compile(r"mesh \d+")
HEADINGS = SYMBOLS | {
    "c_best": "C_best",
    "refinements": "refined",
    "gamma": "γ",
    "best_error": "best error",
    "best_order": "order",
    "penalty_threshold": "threshold",
    "lame_ratio": "λ/μ",
    "inf_sup": "inf-sup β",
    "smoother_norm": "‖E‖",
    "pressure_error": "pressure error",
    "pressure_order": "order",
}
NUMBER_FORMATS = {
    "h": ".4g",
    "gamma": ".4g",
    "dim": "d",
    "contrast": ".4g",
    "lame_ratio": ".4g",
    "penalty_threshold": f"#.{DIGITS}g",
    **dict.fromkeys([*CONSTANTS, "inf_sup", "smoother_norm"], f"#.{DIGITS}g"),
    "error": ".4e",
    "order": ".2f",
    "best_error": ".4e",
    "best_order": ".2f",
    "ratio": ".4f",
    "pressure_error": ".4e",
    "pressure_order": ".2f",
}


@dataclass(frozen=True)
class Table:
    """`title` has the options that all rows share, and `notes` what the last column refers to."""

    title: str
    columns: list[str]
    cells: list[list[str]]
    notes: list[str]

    @property
    def headings(self) -> list[str]:
        return [HEADINGS.get(column, column) for column in self.columns]

    def text(self) -> str:
        lines = [self.headings, *self.cells]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        body = "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
        return "\n\n".join(filter(None, [self.title, body, "\n".join(self.notes)]))

    def html(self) -> str:
        def tagged(tag: str, texts: Sequence[str]) -> str:
            return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)

        lines = [tagged("th", self.headings), *(tagged("td", line) for line in self.cells)]
        body = tagged("caption", [self.title]) + "".join(f"<tr>{line}</tr>" for line in lines)
        # The classes keep MathJax away from dollar signs in file names.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><table>{body}</table>'
            f"{tagged('p', self.notes)}</div>"
        )


def table_of(rows: Sequence[Row]) -> Table:
    notes: dict[str, int] = {}
    lines = [
        _line(row, notes) | {"code": variant or ""}
        for row, variant in zip(rows, variants(rows), strict=True)
    ]
    options = [*_words(rows[0]), "code"] if rows else []
    sizes = {
        row["mesh"]: row.get("cells")
        for row in rows
        if "likeness" in row and not row["refinements"]
    }
    for line in lines:  # the size of a mesh says more than its place in a list
        size = sizes.get(line["mesh"])
        if UNNAMED.fullmatch(line["mesh"]) and size and [*sizes.values()].count(size) == 1:
            line["mesh"] = f"{size} cells"
    shared = {name: lines[0][name] for name in options if len({x[name] for x in lines}) == 1}
    columns = ["mesh", *(name for name in options if name not in shared)]
    if any(row["refinements"] for row in rows):
        columns.append("refinements")
    columns += [name for name in (*NUMBER_FORMATS, "notes") if any(x[name] for x in lines)]
    if all(row.get("contrast", 1) == 1 for row in rows) and "contrast" in columns:
        columns.remove("contrast")
    footer = [
        f"({number}) {printable(re.sub(INDENTED_LINE, ': ', text))}"
        for text, number in notes.items()
    ]
    if any(row.get("bounds") for row in rows):
        footer.append("[a, b] is a lower and an upper bound; ≥ a is a lower bound alone.")
    title = ", ".join(
        f"{name} {value}" for name, value in shared.items() if value not in ("", name)
    )
    return Table(title, columns, [[line[name] for name in columns] for line in lines], footer)


def printable(text: str) -> str:
    """Control characters, and bytes of a file name that are no text, as Python escapes."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def _words(row: Row) -> dict[str, Any]:
    """What was computed. A user's function need not be named after its element."""
    is_own = "space" in row["options"].get("code_hashes", {})
    element = row.get("element") if is_own and row.get("element") != "S" else None
    return {"element": element} | used_options(row) | {"equation": row.get("equation")}


def _line(row: Row, notes: dict[str, int]) -> dict[str, str]:
    words = {"mesh": row["mesh"], "refinements": row["refinements"], **_words(row)}
    line = {
        name: "" if value is None else printable(as_text(value)) for name, value in words.items()
    }
    remarks = [("warning", text) for text in row["warnings"]]
    if row["failure"] is not None:
        remarks.insert(0, ("failed", row["failure"]))
    if row.get("reason"):
        is_infinite = any(row.get(name) == math.inf for name in SYMBOLS)
        remarks.append(("infinite" if is_infinite else "bounds", row["reason"]))
    if names := undecided_checks(row):
        remarks.append(("undecided", "rounding leaves undecided: " + ", ".join(names)))
    remarks += [("note", text) for text in row.get("remarks", ())]
    if names := [HEADINGS.get(name, name) for name in certified_names(row)]:
        remarks.append(("certified", "certified: " + ", ".join(names)))
    line["notes"] = ", ".join(
        f"{kind} ({notes.setdefault(text, len(notes) + 1)})" for kind, text in remarks
    )
    return line | {name: _number(row, name) for name in NUMBER_FORMATS}


def _number(row: Row, name: str) -> str:
    if name in row.get("bounds", {}):
        return _enclosure(*row["bounds"][name])
    if name not in row:
        return ""
    if math.isinf(row[name]):
        return "∞"
    if name in CONSTANTS and row[name] in (0, 1):
        return f"{row[name]:g}"
    return format(row[name], NUMBER_FORMATS[name]).rstrip(".")


def _enclosure(lower: float, upper: float) -> str:
    """Rounded outwards."""
    if math.isinf(lower):
        return "∞"
    low = Context(DIGITS, ROUND_FLOOR).create_decimal(lower)
    high = Context(DIGITS, ROUND_CEILING).create_decimal(upper)
    return f"≥ {low:g}" if math.isinf(upper) else f"[{low:g}, {high:g}]"
