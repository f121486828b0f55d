"""Test a smoother of your own on random meshes, and get the smallest one on which it fails.

Random meshes need the extra `testing`. An assertion on one given mesh does not.
"""

import lazy_loader

# The names are listed in __init__.pyi and load on first use, so that Hypothesis stays optional.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
