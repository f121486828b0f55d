"""Reading the values of options as people type them."""

import argparse
import contextlib
import math
import re
from collections.abc import Callable, Sequence
from typing import Any

from absqopt import InputError

MINUS_SIGNS = str.maketrans(dict.fromkeys("−–‐‑", "-"))
# The = of a comparison, as in x>=0.5 or x==0, ends no label.
LABELLED = re.compile(r"([^=]*[^=<>!])=(?!=)(.*)", re.DOTALL)
DEEPEST_LIST = 2  # a matrix


def number(text: str) -> float:
    return float(text.translate(MINUS_SIGNS))


def integer(text: str) -> int:
    return int(text.translate(MINUS_SIGNS))


def name(text: str) -> str:
    """The name of a choice, in any letter case. FILE.py:NAME stays as it is."""
    return text if ":" in text or "." in text else text.strip().lower()


def numbers(text: str) -> tuple[float, ...]:
    with contextlib.suppress(ValueError):
        if all(map(math.isfinite, values := tuple(map(number, text.split(","))))):
            return values
    raise argparse.ArgumentTypeError(f"{text!r} is not a list of finite numbers with commas")


def list_of(kind: Callable[[str], Any]) -> Callable[[str], list[Any]]:
    def parse(text: str) -> list[Any]:
        try:
            return [kind(item.strip()) for item in text.split(",")]
        except ValueError:
            raise argparse.ArgumentTypeError(f"{text!r} is not a list such as 1,2,3") from None

    return parse


def by_region(flag: str, texts: Sequence[str], read: Callable[[str], list[Any]]) -> list[Any]:
    """The values that the texts of a repeated option name, as a problem takes them.

    Each text holds some values, with or without LABEL= before them. Those of different labels are
    combined in every way.
    """
    whole: list[Any] = []
    by_label: dict[str, list[Any]] = {}
    for text in texts:
        labelled = LABELLED.fullmatch(text)
        values = by_label.setdefault(labelled[1].strip(), []) if labelled else whole
        values += read(labelled[2] if labelled else text)
    if whole and by_label:
        raise InputError(f"{flag} takes either a value for the whole mesh, or LABEL=VALUE")
    combinations: list[dict[str, Any]] = [{}]
    for label, values in by_label.items():
        combinations = [known | {label: value} for known in combinations for value in values]
    return whole or combinations


def _entry(text: str, depth: int = 0) -> Any:
    """A number, an expression, or a list of such in brackets."""
    if text.startswith("[") and text.endswith("]") and depth < DEEPEST_LIST:
        return [_entry(item, depth + 1) for item in _items(text[1:-1])]
    with contextlib.suppress(ValueError):
        if math.isfinite(value := number(text)):
            return value
    return text


def _items(text: str) -> list[str]:
    """The parts between those commas that stand in no brackets."""
    items, depth = [""], 0
    for character in text:
        depth += (character in "([") - (character in ")]")
        if character == "," and depth == 0:
            items.append("")
        else:
            items[-1] += character
    return [item.strip() for item in items]


def _pair(text: str) -> list[Any]:
    if len(pair := list(map(_entry, _items(text)))) != 2:
        raise InputError(f"{text!r} is not a pair such as 100,1; repeat the option for several")
    return [pair]


# For each kind of option that can go by region, the values in one text.
BY_REGION = {"data": lambda text: list(map(_entry, _items(text))), "pair": _pair}
