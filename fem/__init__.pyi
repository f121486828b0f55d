from .catalogue.adini import Adini
from .catalogue.enriched_crouzeix_raviart import EnrichedCrouzeixRaviart
from .catalogue.enriched_galerkin import EnrichedGalerkin
from .catalogue.nilssen_tai_winther import NilssenTaiWinther
from .catalogue.rannacher_turek import RannacherTurek
from .catalogue.specht import Specht
from .catalogue.wilson import Wilson
from .catalogue.zienkiewicz import Zienkiewicz
from .meshes.listing import MeshWarning
from .meshes.mesh import Mesh
from .meshes.reading import read_mesh
from .methods.crouzeix_raviart import CrouzeixRaviart, GaussLegendre
from .methods.interior_penalty import C0InteriorPenalty, DiscontinuousGalerkin, InteriorPenaltySpace
from .methods.morley import Morley
from .methods.polynomial_space import PolynomialSpace
from .periodic.limits import limit
from .periodic.result import Limit
from .plots.plot import plot
from .plots.vtu import write_vtu
from .problems.elasticity import Elasticity
from .problems.plate import Plate
from .problems.poisson import Poisson
from .problems.stokes import Stokes
from .solving.function import Function, worst_case
from .solving.loads import Density, Divergence, Flux, LineLoad, Load, LoadOf, PointLoad
from .solving.solution import Errors, Solution, solve, solve_classical
from .spaces.definitions import FiniteElement, JumpConditions
from .spaces.dofs import Dofs
from .spaces.hct import HCT, ReducedHCT
from .spaces.lagrange import Lagrange
from .spaces.shape_functions import Cell
from .studies.result import Study
from .studies.running import study

__all__ = [
    "HCT",
    "Adini",
    "C0InteriorPenalty",
    "Cell",
    "CrouzeixRaviart",
    "Density",
    "DiscontinuousGalerkin",
    "Divergence",
    "Dofs",
    "Elasticity",
    "EnrichedCrouzeixRaviart",
    "EnrichedGalerkin",
    "Errors",
    "FiniteElement",
    "Flux",
    "Function",
    "GaussLegendre",
    "InteriorPenaltySpace",
    "JumpConditions",
    "Lagrange",
    "Limit",
    "LineLoad",
    "Load",
    "LoadOf",
    "Mesh",
    "MeshWarning",
    "Morley",
    "NilssenTaiWinther",
    "Plate",
    "PointLoad",
    "Poisson",
    "PolynomialSpace",
    "RannacherTurek",
    "ReducedHCT",
    "Solution",
    "Specht",
    "Stokes",
    "Study",
    "Wilson",
    "Zienkiewicz",
    "limit",
    "plot",
    "read_mesh",
    "solve",
    "solve_classical",
    "study",
    "worst_case",
    "write_vtu",
]
