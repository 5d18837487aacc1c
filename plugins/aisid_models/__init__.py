"""Compartmental models on NEURON, and a virtual rig that records them.

`__init__.pyi` lists the public names. Each is imported on first use, to keep commands quick.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
