from .meshes.listing import MeshWarning
from .meshes.mesh import Mesh
from .meshes.reading import read_mesh

__all__ = ["Mesh", "MeshWarning", "read_mesh"]
