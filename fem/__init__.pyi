from .meshes.listing import MeshWarning
from .meshes.mesh import Mesh
from .meshes.reading import read_mesh
from .methods.crouzeix_raviart import CrouzeixRaviart, GaussLegendre
from .methods.morley import Morley
from .studies.result import Study
from .studies.running import study

__all__ = [
    "CrouzeixRaviart",
    "GaussLegendre",
    "Mesh",
    "MeshWarning",
    "Morley",
    "Study",
    "read_mesh",
    "study",
]
