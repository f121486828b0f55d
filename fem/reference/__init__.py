"""Quadrature and shape functions on the reference simplex, in barycentric coordinates."""
