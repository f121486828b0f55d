"""A study as a LaTeX table that needs no package."""

import re
import unicodedata

from .table import FORMULAS, NUMBERS, Table

MATH = {
    **{"∞": "infty", "≥": "geq", "≤": "leq", "≠": "neq", "∩": "cap", "·": "cdot", "‖": "|"},
    **{"γ": "gamma", "δ": "delta", "σ": "sigma", "λ": "lambda", "Π": "Pi", "ℓ": "ell"},
    **{"κ": "kappa", "η": "eta", "ν": "nu", "π": "pi", "μ": "mu", "ε": "varepsilon"},
    **{"∇": "nabla", "Δ": "Delta", "β": "beta", "∂": "partial"},
}
ESCAPES = {
    **{character: f"\\{character}" for character in "#$%&_{}"},
    **{character: f"$\\{name}$" for character, name in MATH.items()},
    # Braces break ligatures, and keep a preceding \\ from taking an argument.
    **{character: f"{{{character}}}" for character in "[]*`'"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\symbol{34}}",
    "ß": r"\ss{}",
    "−": "$-$",
    "²": "${}^2$",
}
ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030c\u0327", "`'^~\"vc", strict=True))


def latex_text(table: Table) -> str:
    def line(cells: list[str]) -> str:
        return " & ".join(cells) + r" \\"

    headings = [
        FORMULAS.get(k, escaped(x)) for k, x in zip(table.columns, table.headings, strict=True)
    ]
    alignment = "".join("r" if column in NUMBERS else "l" for column in table.columns)
    lines = [
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\hline",
        line(headings),
        r"\hline",
        *(line(list(map(_cell, table.columns, cells))) for cells in table.cells),
        r"\hline",
        r"\end{tabular}",
        *(rf"\par{{\footnotesize {escaped(note)}\par}}" for note in [table.title, *table.notes]),
    ]
    return "\n".join(lines) + "\n"


def escaped(text: str) -> str:
    joined = re.sub(r"(?<!\\)\$\$", "", "".join(map(_character, text)))  # adjacent formulas
    return re.sub(r"([-,])(?=\1)", r"\1{}", joined)


def _character(character: str) -> str:
    if character in ESCAPES or character.isascii():
        return ESCAPES.get(character, character)
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in ACCENTS:
        return f"\\{ACCENTS[marks[0]]}{{{letter}}}"
    return f"(U+{ord(character):04X})"  # pdfLaTeX would stop at it


def _cell(column: str, text: str) -> str:
    if column not in NUMBERS or not text:
        return escaped(text)
    text = re.sub(r"e([-+]\d+)", lambda match: rf"\cdot 10^{{{int(match[1])}}}", text)
    return "$" + text.replace("∞", r"\infty").replace("≥", r"\geq") + "$"
