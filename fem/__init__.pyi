from .meshes.listing import MeshWarning
from .meshes.mesh import Mesh
from .meshes.reading import read_mesh
from .methods.crouzeix_raviart import CrouzeixRaviart, GaussLegendre
from .methods.morley import Morley
from .plots.plot import plot
from .plots.vtu import write_vtu
from .solving.function import Function, worst_case
from .solving.loads import Density, Divergence, LineLoad, Load, LoadOf, PointLoad
from .solving.solution import Errors, Solution, solve, solve_classical
from .studies.result import Study
from .studies.running import study

__all__ = [
    "CrouzeixRaviart",
    "Density",
    "Divergence",
    "Errors",
    "Function",
    "GaussLegendre",
    "LineLoad",
    "Load",
    "LoadOf",
    "Mesh",
    "MeshWarning",
    "Morley",
    "PointLoad",
    "Solution",
    "Study",
    "plot",
    "read_mesh",
    "solve",
    "solve_classical",
    "study",
    "worst_case",
    "write_vtu",
]
