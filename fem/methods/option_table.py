"""The options that name a space, a method and a problem. No numerics are imported here."""

# ruff: noqa: RUF009  (`_option` makes a field)

import dataclasses
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from .own_code import OwnCode
from .tables import PROBLEMS, SPACES

# "data" are numbers, expressions or matrices, and "pair" is two numbers; both can go by region.
Kind = Literal["name", "integer", "number", "flag", "where", "data", "pair"]


class Option(NamedTuple):
    """A study takes several values of an option that has a `plural`, and of "data" and "pair"."""

    kind: Kind
    placeholder: str
    help: str
    plural: str | None


def _option(
    kind: Kind, placeholder: str, help: str, plural: str | None = None, default: Any = None
) -> Any:
    option = Option(kind, placeholder, help, plural)
    return dataclasses.field(default=default, metadata={"option": option})


@dataclass(frozen=True)
class Options:
    """None stands for an option that was not given. The library checks the values."""

    space: str | OwnCode = _option(
        "name",
        "NAME",
        f"{', '.join(SPACES)} (default cr, or gauss-legendre); or FILE.py:NAME, your function of a "
        "mesh or a problem",
        plural="spaces",
        default="cr",
    )
    degree: int | None = _option("integer", "P", "polynomial degree (default 1; c0ip 2)", "degrees")
    smoother: str | OwnCode | None = _option(
        "name",
        "NAME",
        "paper (default), averaging, relaxed, projected, optimal; also bubble, or for plates rhct "
        "and hct; for Stokes flow and elasticity divergence (their default); or FILE.py:NAME, your "
        "function of a space",
        plural="smoothers",
    )
    averaging: str = _option(
        "name",
        "NAME",
        "simplified (default), mean (usually a smaller constant) or weighted (by the coefficient)",
        plural="averagings",
        default="simplified",
    )
    form: str | None = _option(
        "name",
        "NAME",
        "symmetric (default), overconsistent (default of projected) or conforming; with an "
        "interior penalty also sip (default), iip and nip",
        plural="forms",
    )
    enrich: int | None = _option(
        "integer", "Q", "degree of the spaces behind the bounds and the computed smoothers"
    )
    penalty: float | None = _option(
        "number",
        "ETA",
        "the penalty of an interior penalty space (default twice the threshold of sip) or of "
        "elasticity (default 1); otherwise add ETA times the jump term to the symmetric form",
        plural="penalties",
    )
    sweeps: int | None = _option("integer", "N", "number of sweeps of relaxed and projected")

    problem: str | None = _option(
        "name", "NAME", f"{', '.join(PROBLEMS)} (default: what the space and the options imply)"
    )
    # The arguments of the problems.
    coefficient: Any = _option(
        "data",
        "[LABEL=]EXPR",
        "the coefficient at the centres of the cells, or of those in a region (others have 1): a "
        "number, an expression, or a matrix such as [[1,0],[0,100]]",
    )
    neumann: Any = _option("where", "WHERE", "Neumann faces; the others are Dirichlet faces")
    viscosity: Any = _option("data", "NU", "of Stokes flow (default 1)")
    lame: Any = _option("pair", "[LABEL=]LAMBDA,MU", "Lame's constants of elasticity (default 1,1)")
    young: Any = _option("data", "[LABEL=]E", "Young's modulus, in place of --lame")
    poisson_ratio: Any = _option("data", "[LABEL=]NU", "of a plate (default 0), or with --young")
    plane_stress: bool | None = _option("flag", "", "with --young in 2D (default: plane strain)")
    simply_supported: Any = _option("where", "WHERE", "simply supported edges of a plate")
    free: Any = _option(
        "where", "WHERE", "free edges of a plate; edges with no condition are clamped"
    )


OPTIONS: dict[str, Option] = {f.name: f.metadata["option"] for f in dataclasses.fields(Options)}
PROBLEM_DATA = tuple(n for n in OPTIONS if any(n in entry.options for entry in PROBLEMS.values()))
PROBLEM_OPTIONS = ("problem", *PROBLEM_DATA)
METHOD_OPTIONS = tuple(name for name in OPTIONS if name not in PROBLEM_OPTIONS)
BOUNDARY_OPTIONS = tuple(name for name in OPTIONS if OPTIONS[name].kind == "where")


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")
