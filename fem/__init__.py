"""Crouzeix-Raviart, Gauss-Legendre and Morley methods on simplicial meshes."""

import lazy_loader

# The names are listed in __init__.pyi and load on first use, so that `--help` starts at once.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
