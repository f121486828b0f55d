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

    It is given `arguments`, and the options `degree` and `penalty` if it has such parameters.
    """

    makers: Mapping[str, str]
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
    "stokes": ProblemEntry(
        "fem.problems.stokes:Stokes",
        "fem.methods.stokes:StokesDiscretisation",
        ("viscosity", "neumann"),
    ),
    "elasticity": ProblemEntry(
        "fem.problems.elasticity:Elasticity",
        "fem.methods.vectors:VectorDiscretisation",
        ("lame", "young", "poisson_ratio", "plane_stress", "neumann"),
    ),
}

SPACES = {
    "cr": SpaceEntry(
        {
            "poisson": "fem:CrouzeixRaviart",
            "stokes": "fem.methods.stokes:StokesSpace",
            "elasticity": "fem.methods.elasticity:ElasticitySpace",
        }
    ),
    "cr-full": SpaceEntry({"poisson": "fem:CrouzeixRaviart"}, arguments={"basis": "full"}),
    "morley": SpaceEntry({"plate": "fem:Morley"}),
    "dg": SpaceEntry({"poisson": "fem:DiscontinuousGalerkin"}),
    "c0ip": SpaceEntry({"plate": "fem:C0InteriorPenalty"}),
    "rannacher-turek": SpaceEntry({"poisson": "fem:RannacherTurek"}),
    "wilson": SpaceEntry({"poisson": "fem:Wilson"}),
    "enriched-cr": SpaceEntry({"poisson": "fem:EnrichedCrouzeixRaviart"}),
    "enriched-galerkin": SpaceEntry({"poisson": "fem:EnrichedGalerkin"}),
    "adini": SpaceEntry({"plate": "fem:Adini"}),
    "nilssen-tai-winther": SpaceEntry({"plate": "fem:NilssenTaiWinther"}),
    "zienkiewicz": SpaceEntry({"plate": "fem:Zienkiewicz"}),
    "specht": SpaceEntry({"plate": "fem:Specht"}),
}
SYNONYMS = {"gauss-legendre": "cr"}
