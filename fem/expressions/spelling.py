"""The ways in which people type arithmetic, and hints for those that cannot be read."""

import itertools
import re
from collections.abc import Collection

SIGNS = str.maketrans(
    {
        "^": "**",  # Python's own ^ binds less tightly than +
        **dict.fromkeys("−–‐‑", "-"),
        **dict.fromkeys("×·⋅∙∗", "*"),
        **dict.fromkeys("÷∕⁄", "/"),
        **dict.fromkeys("≤⩽", "<="),
        **dict.fromkeys("≥⩾", ">="),
        "π": " pi ",
        "√": " sqrt ",
    }
)
SUPERSCRIPTS = str.maketrans("⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "+-0123456789")
SYNONYMS = {
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "tan2")},
    **{"ln": "log", "fabs": "abs", "sgn": "sign", "power": "pow"},
    **{"minimum": "min", "maximum": "max"},
}
KEYWORDS = ("and", "or", "not", "if", "else", "in", "is", "for", "lambda")
NAME = r"[^\W\d]\w*"
TOKEN = re.compile(rf"(?:\d[\d_]*\.?[\d_]*|\.\d[\d_]*)(?:e[+-]?\d+)?j?|{NAME}|\S")


def as_python(text: str) -> str:
    """The same arithmetic in Python's syntax, with the usual names in lower case."""
    text = re.sub("[⁺⁻]?[⁰¹²³⁴-⁹]+", lambda power: f"^({power[0].translate(SUPERSCRIPTS)})", text)
    text = " ".join(text.translate(SIGNS).lower().split())
    return re.sub(NAME, lambda name: SYNONYMS.get(name[0], name[0]), text)


def omission(source: str, values: Collection[str], functions: Collection[str]) -> str | None:
    """What the writer has left out, if it is a * or the parentheses of a function."""

    def is_operand(token: str) -> bool:
        return bool(re.match(r"\.?\d", token)) or token in values

    tokens = TOKEN.findall(source)
    for left, right in itertools.pairwise([*tokens, ""]):
        if left in functions and right != "(":
            return f"{left} needs its argument in parentheses, as in {left}(x)"
        starts = (
            right == "(" or is_operand(right) or (right.isidentifier() and right not in KEYWORDS)
        )
        if (left == ")" or is_operand(left)) and starts:
            return f"a * is missing between {left!r} and {right!r}"
        if left.isidentifier() and left not in functions:
            last = "|".join([*values, *functions])
            if product := re.fullmatch(
                f"({'|'.join(values)})(?:{'|'.join(values)})*({last})", left
            ):
                return f"a * is missing after {product[1]!r} in {left!r}"
    return None
