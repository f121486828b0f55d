"""The table of a study, for a terminal and for a notebook."""

import html
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from absqopt import Bounds
from absqopt.toolkit import SYMBOLS

from .records import CONSTANTS, Row, certified_names, doubts, undecided_checks
from .shown import as_text, used_options, variants

INDENTED_LINE = r"\n +"  # the line of a user's code in a message
UNNAMED = re.compile(r"mesh \d+")


class Column(NamedTuple):
    heading: str
    latex: str = ""  # where the heading is a formula; plots take it too
    format: str = "#.8g"


NUMBERS = {
    "h": Column("h", "$h$", ".4g"),
    "gamma": Column("γ", r"$\gamma$", ".4g"),
    "dim": Column("dim", r"$\dim S$", "d"),
    "contrast": Column("contrast", format=".4g"),
    "lame_ratio": Column("λ/μ", r"$\lambda/\mu$", ".4g"),
    "penalty_threshold": Column("threshold"),
    "c_stab": Column("C_stab", r"$C_{\mathrm{stab}}$"),
    "c_qopt": Column("C_qopt", r"$C_{\mathrm{qopt}}$"),
    "delta": Column("δ", r"$\delta$"),
    "cond_b_e": Column("cond(b_E)", r"$\mathrm{cond}(b_E)$"),
    "c_best": Column("C_best", r"$C_{\mathrm{best}}$"),
    "inf_sup": Column("inf-sup β", r"inf-sup $\beta$"),
    "smoother_norm": Column("‖E‖", r"$\|E\|$"),
    "error": Column("error", format=".4e"),
    "order": Column("order", format=".2f"),
    "best_error": Column("best error", format=".4e"),
    "best_order": Column("order", format=".2f"),
    "ratio": Column("ratio", format=".4f"),
    "pressure_error": Column("pressure error", format=".4e"),
    "pressure_order": Column("order", format=".2f"),
}
HEADINGS = {name: column.heading for name, column in NUMBERS.items()} | {"refinements": "refined"}
FORMULAS = {name: column.latex for name, column in NUMBERS.items() if column.latex}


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
    columns += [name for name in (*NUMBERS, "notes") if any(x[name] for x in lines)]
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
    remarks = [("warning" if x in doubts(row) else "note", x) for x in row["warnings"]]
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
    return line | {name: _number(row, name) for name in NUMBERS}


def _number(row: Row, name: str) -> str:
    if name in row.get("bounds", {}):
        return str(Bounds(*row["bounds"][name])).removeprefix("in ").partition(" (")[0]
    if name not in row:
        return ""
    if math.isinf(row[name]):
        return "∞"
    if name in CONSTANTS and row[name] in (0, 1):
        return f"{row[name]:g}"
    return format(row[name], NUMBERS[name].format).rstrip(".")
