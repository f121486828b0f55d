"""What a layer of spaces on top of `absqopt` builds with, as `fem` does.

Besides classes and functions it has:

- `EPSILON`: the spacing of floats at 1
- `FOREIGN_OPERATORS`: the operator classes of PyLops and SciPy, for `isinstance`
- `FORMS`: the names that `Setting.form` knows
- `MEMORY_VARIABLE`: the name of the environment variable with the memory limit
- `SYMBOLS`: the printed symbol for each field of `Constants`
- `Matrix`, `Rows`: the types of a dense or sparse array, and of a list of (label, text) pairs
"""

import lazy_loader

# The names are listed in __init__.pyi and load on first use, so that `--help` starts at once.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
