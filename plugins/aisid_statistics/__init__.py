"""Correlation, comparison and regression over a study, with the cell as the unit.

`__init__.pyi` lists the public names. Each is imported on first use, to keep commands quick.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
