"""What the author of a plugin needs, beside the names in `aisid`.

`__init__.pyi` lists the public names. Each is imported on first use, because plugins are loaded
with every command.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
