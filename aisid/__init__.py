"""Find the axon initial segment from paired patch and extracellular recordings.

    recording = aisid.read("cell3/0004.abf")
    average = aisid.average(recording, aisid.find_spikes(recording))
    site = aisid.classify(average)
    site.verdict, site.sink_onset_us.value, site.sink_onset_us.interval

`__init__.pyi` lists the public names; the modules behind them may change. Each is imported on first
use, so that a plugin can `import aisid` without slowing every command. What only the author of a
plugin needs is in `aisid.plugin`.
"""

from typing import Any

import lazy_loader

_import_name, _, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        from importlib.metadata import version

        return version("aisid")
    return _import_name(name)


def __dir__() -> list[str]:
    """List the names for a notebook to complete, without those whose home is `aisid.plugin`."""
    for_plugins = _import_name("plugin").__all__
    return [name for name in __all__ if name not in for_plugins]
