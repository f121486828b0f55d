from .meshes.mesh import Mesh

__all__ = ["Mesh"]
