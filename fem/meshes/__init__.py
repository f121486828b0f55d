"""Meshes: topology, geometry, validation, files, families and refinement."""
