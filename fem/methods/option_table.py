"""The options that name a space, a method and a problem. No numerics are imported here."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from .own_code import OwnCode
from .tables import PROBLEMS, SPACES

# "data" are numbers, expressions or matrices, and "pair" is two numbers; both can go by region.
Kind = Literal["name", "integer", "number", "flag", "where", "data", "pair"]


@dataclass(frozen=True)
class Option:
    """A study takes several values of an option that has a `plural`, and of "data" and "pair"."""

    kind: Kind
    placeholder: str
    help: str
    plural: str | None = None


@dataclass(frozen=True)
class Options:
    """None stands for an option that was not given. The library checks the values."""

    space: Annotated[
        str | OwnCode,
        Option(
            "name",
            "NAME",
            f"{', '.join(SPACES)} (default cr, or gauss-legendre); or FILE.py:NAME, your "
            "function of a mesh or a problem",
            plural="spaces",
        ),
    ] = "cr"
    degree: Annotated[
        int | None,
        Option("integer", "P", "polynomial degree (default 1; c0ip 2)", plural="degrees"),
    ] = None
    smoother: Annotated[
        str | OwnCode | None,
        Option(
            "name",
            "NAME",
            "paper (default), averaging, relaxed, projected, optimal; also bubble, or for plates "
            "rhct and hct; for Stokes flow and elasticity divergence (their default); or "
            "FILE.py:NAME, your function of a space",
            plural="smoothers",
        ),
    ] = None
    averaging: Annotated[
        str,
        Option(
            "name",
            "NAME",
            "simplified (default), mean (usually better) or weighted (by the coefficient)",
            plural="averagings",
        ),
    ] = "simplified"
    form: Annotated[
        str | None,
        Option(
            "name",
            "NAME",
            "symmetric (default), overconsistent (default of projected) or conforming; with an "
            "interior penalty also sip (default), iip and nip",
            plural="forms",
        ),
    ] = None
    enrich: Annotated[
        int | None,
        Option("integer", "Q", "degree of the spaces behind the bounds and the computed smoothers"),
    ] = None
    penalty: Annotated[
        float | None,
        Option(
            "number",
            "ETA",
            "the penalty of an interior penalty space (default twice the threshold of sip) or of "
            "elasticity (default 1); otherwise add ETA times the jump term to the symmetric form",
            plural="penalties",
        ),
    ] = None
    sweeps: Annotated[
        int | None,
        Option("integer", "N", "number of sweeps of relaxed and projected"),
    ] = None

    problem: Annotated[
        str | None,
        Option(
            "name", "NAME", f"{', '.join(PROBLEMS)} (default: what the space and the options imply)"
        ),
    ] = None
    # The arguments of the problems.
    coefficient: Annotated[
        Any,
        Option(
            "data",
            "[LABEL=]EXPR",
            "the coefficient at the centres of the cells, or of those in a region (others have "
            "1): a number, an expression, or a matrix such as [[1,0],[0,100]]",
        ),
    ] = None
    neumann: Annotated[
        Any, Option("where", "WHERE", "Neumann faces; the others are Dirichlet faces")
    ] = None
    viscosity: Annotated[Any, Option("data", "NU", "of Stokes flow (default 1)")] = None
    lame: Annotated[
        Any, Option("pair", "[LABEL=]LAMBDA,MU", "Lame's constants of elasticity (default 1,1)")
    ] = None
    young: Annotated[
        Any, Option("data", "[LABEL=]E", "Young's modulus, with --poisson-ratio in place of --lame")
    ] = None
    poisson_ratio: Annotated[
        Any, Option("data", "[LABEL=]NU", "of a plate (default 0), or of elasticity with --young")
    ] = None
    plane_stress: Annotated[
        bool | None, Option("flag", "", "with --young in 2D; the default is plane strain")
    ] = None
    simply_supported: Annotated[
        Any, Option("where", "WHERE", "simply supported edges of a plate")
    ] = None
    free: Annotated[
        Any, Option("where", "WHERE", "free edges of a plate; edges with no condition are clamped")
    ] = None


OPTIONS: dict[str, Option] = {k: x.__metadata__[0] for k, x in Options.__annotations__.items()}
PROBLEM_DATA = tuple(n for n in OPTIONS if any(n in entry.options for entry in PROBLEMS.values()))
PROBLEM_OPTIONS = ("problem", *PROBLEM_DATA)
METHOD_OPTIONS = tuple(name for name in OPTIONS if name not in PROBLEM_OPTIONS)
BOUNDARY_OPTIONS = tuple(name for name in OPTIONS if OPTIONS[name].kind == "where")


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")
