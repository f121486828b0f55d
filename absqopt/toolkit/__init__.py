"""What a layer of spaces on top of `absqopt` builds with, as `fem` does."""

import lazy_loader

# The names are listed in __init__.pyi and load on first use, so that `--help` starts at once.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
