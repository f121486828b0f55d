"""Data as users write it: numbers, expressions in x, y, z, and callables."""
