"""Finite element spaces: a reference element, and the coefficients of a basis on each cell."""
