"""Simplicial meshes: topology, geometry, validation, files, families and refinement."""
