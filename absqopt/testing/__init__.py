"""Hypothesis strategies for settings, smoothers and methods, and assertions about methods.

The strategies need the extra `testing`. The assertions do not.
"""

import lazy_loader

# The names are listed in __init__.pyi and load on first use, so that Hypothesis stays optional.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
