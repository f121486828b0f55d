"""Boundary value problems: a mesh, an energy product, and the conditions that define V."""
