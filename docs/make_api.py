"""Writes api.md from the docstrings: python docs/make_api.py"""

import importlib
import inspect
import re
import textwrap
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from absqopt import toolkit
from fem.smoothers.morley import MorleyOperators
from fem.smoothers.plates import PlateOperators
from fem.smoothers.poisson import PoissonOperators

PACKAGES = (
    "absqopt",
    "absqopt.symbolic",
    "fem",
    "absqopt.toolkit",
    "absqopt.testing",
    "fem.testing",
)
# Documented for the project's own use, or inherited from PyLops.
INTERNAL = """
    cell_faces face_sides boundary_component spans barycentric_gradients div forget
    describe carried_over unconstrained is_same metric inverse_metric flux material_root
    stiffness_across principal_stiffnesses cell_weights jump_term enriched interpolation_matrix
    cell_coefficients on_cells on beside components jump_faces arguments figures fingerprint frames
    metric_root conormals jump_root component constraint
""".split()  # noqa: SIM905
OPERATORS = {
    "the Poisson problem": PoissonOperators,
    "plates, degree 2": MorleyOperators,
    "plates, higher degrees": PlateOperators,
}
HEAD = """# API reference

The public API is what this page lists, and it stays compatible from release to release. Submodules
and names with an underscore are internal. `python docs/make_api.py` writes the page.
"""


def parameters(function: Any) -> str:
    listed = [p for p in inspect.signature(function).parameters.values() if p.name[0] != "_"]
    bare = [p.replace(annotation=p.empty) for p in listed if p.name not in ("self", "cls")]
    return re.sub(r"<class '[\w.]+\.(\w+)'>", r"\1", str(inspect.Signature(bare)))


def described_bases(kind: type, described: set[type]) -> list[type]:
    return [base for base in kind.__mro__[1:] if base in described]


def members(kind: type, described: set[type]) -> Iterator[str]:
    """Those with a docstring, unless a base class already stands on the page."""
    found: dict[str, Any] = {}
    inherited = {base for other in described_bases(kind, described) for base in other.__mro__}
    for base in reversed(kind.__mro__):
        is_own = base.__module__.startswith(PACKAGES) and ".linalg." not in base.__module__
        if base is kind or (is_own and base not in inherited):
            found |= vars(base)
    for name, member in found.items():
        function = getattr(member, "__func__", member)
        is_attribute = isinstance(member, property | cached_property)
        is_hidden = name in INTERNAL or (name.startswith("_") and name != "__call__")
        if not is_hidden and (is_attribute or inspect.isfunction(function)) and function.__doc__:
            first, _, rest = inspect.cleandoc(function.__doc__).partition(">>> ")[0].partition("\n")
            text = f"{first}\n{textwrap.indent(rest, '  ')}".rstrip()
            yield f"- `{name}{'' if is_attribute else parameters(function)}`: {text}"


def entry(name: str, item: Any, described: set[type]) -> str:
    takes_arguments = not (inspect.isclass(item) and issubclass(item, BaseException))
    lines = [f"### `{name}`", ""]
    if takes_arguments:
        lines += [f"`{item.__name__}{parameters(item)}`", ""]
    text, prompt, example = inspect.cleandoc(item.__doc__).partition(">>> ")
    lines.append(f"{text}```pycon\n{prompt}{example}\n```" if example else text)
    if inspect.isclass(item):
        for base in described_bases(item, described - {toolkit.Tabular})[:1]:
            lines += ["", f"It has all members of `{base.__name__}`."]
        lines += ["", *members(item, described)]
    return "\n".join(lines).rstrip() + "\n"


def reference() -> str:
    modules = [importlib.import_module(package) for package in PACKAGES]
    items = [getattr(module, name) for module in modules for name in module.__all__]
    described = {item for item in items if inspect.isclass(item)}
    parts = [HEAD]
    for module in modules:
        parts.append(f"## `{module.__name__}`\n")
        if module is toolkit:
            parts.append(toolkit.__doc__)
        for name in module.__all__:
            item = getattr(module, name)
            if module is toolkit and f"`{name}`" in toolkit.__doc__:
                continue
            if item.__name__ != name:
                parts.append(f"### `{name}`\n\nAnother name for `{item.__name__}`.\n")
            else:
                parts.append(entry(name, item, described))
    parts.append("## What `space.operators()` returns\n")
    for name, kind in OPERATORS.items():
        text = [inspect.cleandoc(kind.__doc__ or ""), "", *members(kind, described)]
        parts.append("\n".join([f"### For {name}", "", *text, ""]))
    return "\n".join(parts)


if __name__ == "__main__":
    Path(__file__).with_name("api.md").write_text(reference(), "utf-8")
