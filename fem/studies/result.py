"""What a study reports."""

from __future__ import annotations

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from absqopt import AccuracyWarning, Constants, InputError
from absqopt.toolkit import require_choice

from ..meshes.listing import MeshWarning
from ..output import picture, replacing
from .journal import read_records
from .latex import latex_text
from .records import Record, doubts, identity, row_of
from .series import AXES, add_orders
from .shown import as_text, shown_options, with_equation
from .spreadsheet import csv_text
from .table import printable, table_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Study:
    """The cases of a study. It prints as a table.

    Each of `rows` is a dictionary with the keys of a line of the results file, and with "order"
    and "best_order" where an order was observed. Infinity is `math.inf`. A constant that is named
    in "bounds" lies in those `absqopt.Bounds`; unless they are those of "c_stab", its own entry is
    only one of them. `reused` rows were found in the results file.
    """

    rows: tuple[dict[str, Any], ...]
    reused: int = 0

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> Study:
        """The latest record of every case in a results file. The file is not changed."""
        latest = {identity(record): record for record in read_records(path)}
        return study_of(list(latest.values()), reused=len(latest))

    @property
    def failed(self) -> tuple[dict[str, Any], ...]:
        """The rows that have no constants. Their "failure" says why."""
        return tuple(row for row in self.rows if row["failure"] is not None)

    def write_csv(self, path: str | os.PathLike[str]) -> None:
        """Write a line per case, with all digits, and bounds in columns of their own."""
        with replacing(path) as scratch:
            scratch.write_text(csv_text(self.rows), encoding="utf-8")

    def write_latex(self, path: str | os.PathLike[str]) -> None:
        """Write the table as a `tabular` with its notes, for `\\input`."""
        with replacing(path) as scratch:
            scratch.write_text(latex_text(table_of(self.rows)), encoding="utf-8")

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        against: str = "h",
        limit: bool | Constants = False,
    ) -> Figure:
        """Plot the constants and errors.

        - `path`: a PNG, PDF or SVG file. Without it, the figure is one of pyplot.
        - `against`: "h", "p", "gamma", "penalty", "contrast", or "lame" for λ/μ.
        - `limit`: True computes the interior limit h → 0 for each curve of a periodic family, and
          draws it as a line. A result of `fem.limit` is drawn as it is.
        """
        from .plot import draw

        require_choice("axis", against, AXES)
        if not isinstance(limit, bool | Constants):
            raise InputError(f"limit must be True, False or a result of fem.limit, not {limit!r}")
        if limit and against != "h":
            raise InputError("the limit h → 0 is drawn in a plot against h")
        with picture(path) as figure:
            draw(figure, self.rows, against, limit)
        return figure

    def __repr__(self) -> str:
        return table_of(self.rows).text()

    def _repr_html_(self) -> str:
        return table_of(self.rows).html()


def study_of(records: Sequence[Record], reused: int) -> Study:
    rows = tuple(with_equation(row_of(record)) for record in records)
    add_orders(rows)
    for row in rows:
        for text in doubts(row):
            warnings.warn(f"{describe_case(row)}: {text}", AccuracyWarning, stacklevel=3)
    for mesh, text in dict.fromkeys((x["mesh"], text) for x in rows for text in x.get("notes", ())):
        warnings.warn(f"{printable(mesh)}: {text}", MeshWarning, stacklevel=3)
    return Study(rows, reused)


def describe_case(row: dict[str, Any]) -> str:
    options = {"refinements": row["refinements"] or None} | shown_options(row)
    del options["exact"]
    words = ", ".join(f"{name} {as_text(x)}" for name, x in options.items() if x is not None)
    return printable(f"{row['mesh']} ({words})")
