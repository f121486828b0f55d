"""Spaces and operators. Each space holds a backend from `linalg`, and never asks which."""
