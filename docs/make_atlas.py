"""Write the table of atlas.md and of its notebook: python docs/make_atlas.py [ELEMENT ...]

With names of elements, such as CR_2 or Morley, only their rows are computed again. Refresh the
notebook afterwards.
"""

import math
import re
import sys
from functools import partial
from pathlib import Path
from typing import Any

import nbformat

import fem

PAGE = Path(__file__).with_name("atlas.md")
NOTEBOOK = PAGE.parents[1] / "notebooks" / "13-an-atlas.ipynb"
ROWS = re.compile(r"(?<=\| --- \|\n)(\|.*\n)*")
BOX = fem.read_mesh("quads:1").uncut
TILES = {"2 × 1 rectangles": fem.Mesh(BOX.points * [2, 1], BOX.cells)}
REGULAR, RECTANGLES = ("square", "equilateral"), ("quads", *TILES)
TRIANGLES = (*REGULAR, "crisscross")
CR, BODY = fem.CrouzeixRaviart, partial(fem.Elasticity, lame=(100, 1))
# For each element its patterns, and the arguments of `fem.limit`.
ELEMENTS: dict[str, tuple[tuple[str, ...], dict[str, Any]]] = {
    "CR_1": (("square", "equilateral", "cube"), {"space": CR}),
    **{f"CR_{p}": (REGULAR, {"space": partial(CR, degree=p)}) for p in (2, 3, 4)},
    "enriched CR": (REGULAR, {"space": fem.EnrichedCrouzeixRaviart}),
    "Rannacher-Turek": ((*RECTANGLES, "trapezoids"), {"space": fem.RannacherTurek}),
    "Wilson": (RECTANGLES, {"space": fem.Wilson}),
    "enriched Galerkin": (REGULAR, {"space": partial(fem.EnrichedGalerkin, penalty=10)}),
    "DG_1": (REGULAR, {"space": partial(fem.DiscontinuousGalerkin, penalty=10)}),
    "Morley": (TRIANGLES, {"space": fem.Morley}),
    "Nilssen-Tai-Winther": (REGULAR, {"space": fem.NilssenTaiWinther}),
    "Zienkiewicz": (TRIANGLES, {"space": fem.Zienkiewicz}),
    "Specht": (REGULAR, {"space": fem.Specht}),
    "Adini": (RECTANGLES, {"space": fem.Adini}),
    "C0IP_2": (REGULAR, {"space": partial(fem.C0InteriorPenalty, penalty=10)}),
    "CR_1, Stokes flow": (REGULAR, {"problem": fem.Stokes, "enrich": 4}),
    "CR_1, elasticity": (REGULAR, {"problem": BODY}),
}


def row(element: str, pattern: str) -> str:
    limit = partial(fem.limit, TILES.get(pattern, pattern), **ELEMENTS[element][1])
    paper = limit(best=True)
    entries = [enclosure(*paper.best), c_qopt(paper), c_qopt(limit(averaging="mean"))]
    # C_best bounds every method with δ = 0 from below.
    entries.append("∞" if math.isinf(paper.best.lower) else c_qopt(limit(smoother="projected")))
    name = pattern if pattern in TILES else f"`{pattern}`"
    return f"| {' | '.join([element, name, *entries])} |\n"


def c_qopt(found: fem.Limit) -> str:
    if "c_qopt" in found.bounds:
        return enclosure(*found.bounds["c_qopt"])
    return "∞" if math.isinf(found.c_qopt) else f"{found.c_qopt:.4f}"


def enclosure(lower: float, upper: float) -> str:
    if math.isinf(lower):
        return "∞"
    high = "∞" if math.isinf(upper) else f"{math.ceil(1e4 * upper) / 1e4:.4f}"
    return f"[{math.floor(1e4 * lower) / 1e4:.4f}, {high}]"


def store(element: str, rows: list[str]) -> None:
    page = PAGE.read_text("utf-8")
    kept = [line for line in ROWS.search(page)[0].splitlines(True) if element_of(line) != element]
    table = "".join(sorted(kept + rows, key=lambda line: list(ELEMENTS).index(element_of(line))))
    PAGE.write_text(ROWS.sub(table, page, count=1), "utf-8")
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    for cell in notebook.cells:
        cell.source = ROWS.sub(table, cell.source)
    nbformat.write(notebook, NOTEBOOK)


def element_of(line: str) -> str:
    return line.split("|")[1].strip()


if __name__ == "__main__":
    for name in sys.argv[1:] or ELEMENTS:
        store(name, [row(name, pattern) for pattern in ELEMENTS[name][0]])
        print(name, "is done", flush=True)
