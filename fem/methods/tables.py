"""The problems and the spaces that have a name.

Entries name their code as "module:Name". So the command can list them without importing the
numerics, and nothing is imported for a problem that is not used.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class ProblemEntry:
    """A `Problem`, its `Discretisation`, and the options, which are arguments of the former."""

    problem: str
    discretisation: str
    options: tuple[str, ...]


@dataclass(frozen=True)
class SpaceEntry:
    """For each problem a function that makes the space from it; the first is the default.

    `degree` is the default one, or None if the function takes none. With `is_penalised`, it takes
    the penalty, which is part of the norm. It is always given `arguments`.
    """

    makers: Mapping[str, str]
    degree: int | None = None
    is_penalised: bool = False
    arguments: Mapping[str, Any] = field(default_factory=dict)


PROBLEMS = {
    "poisson": ProblemEntry(
        "fem.problems.poisson:Poisson",
        "fem.methods.poisson:PoissonDiscretisation",
        ("coefficient", "neumann"),
    ),
    "plate": ProblemEntry(
        "fem.problems.plate:Plate",
        "fem.methods.plate:PlateDiscretisation",
        ("poisson_ratio", "simply_supported", "free"),
    ),
}

SPACES = {
    "cr": SpaceEntry({"poisson": "fem:CrouzeixRaviart"}, 1),
    "cr-full": SpaceEntry({"poisson": "fem:CrouzeixRaviart"}, 1, arguments={"basis": "full"}),
    "dg": SpaceEntry({"poisson": "fem:DiscontinuousGalerkin"}, 1, is_penalised=True),
    "morley": SpaceEntry({"plate": "fem:Morley"}),
    "c0ip": SpaceEntry({"plate": "fem:C0InteriorPenalty"}, 2, is_penalised=True),
}
SYNONYMS = {"gauss-legendre": "cr"}
