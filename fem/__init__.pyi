from .meshes.mesh import Mesh
from .meshes.reading import read_mesh

__all__ = ["Mesh", "read_mesh"]
