"""NEURON, with the channels compiled on first use into a cache."""

from __future__ import annotations

import hashlib
import os
import shutil
import subprocess
import sys
import sysconfig
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from filelock import FileLock

import aisid

_CHANNELS = Path(__file__).with_name("channels")


def require(module: str) -> Any:
    """Import an optional library. Say how to install it, or why the installed one is unusable."""
    os.environ.setdefault("NEURON_MODULE_OPTIONS", "-nogui")  # or it greets us on stdout
    try:
        return import_module(module)
    except Exception as error:  # a broken build may also raise an OSError or a ValueError
        if isinstance(error, ModuleNotFoundError) and error.name == module:
            raise aisid.InputError(_how_to_install()) from error
        raise aisid.InputError(
            f"{module} is installed, but could not be imported ({type(error).__name__}: {error})."
        ) from error


def _how_to_install() -> str:
    advice = 'Models need NEURON and LFPykit. In aisid\'s folder, run pip install ".[models]".'
    if sys.platform == "win32":
        advice += " On Windows, first run NEURON's own installer."
    return advice


@cache
def hoc() -> Any:
    """Return NEURON's interpreter, with the channels loaded."""
    neuron = require("neuron")
    sources = sorted(_CHANNELS.glob("*.mod"))
    build = _build_folder(neuron, sources)
    if not (build / "done").exists():
        _compile(sources, build)
    neuron.load_mechanisms(str(build))
    return neuron.h


def _build_folder(neuron: Any, sources: list[Path]) -> Path:
    """Name a folder in the user's cache, which differs for another NEURON or other channels."""
    digest = hashlib.sha256(neuron.__file__.encode() + neuron.__version__.encode())
    for source in sources:
        digest.update(source.read_bytes())
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(home or Path.home() / ".cache", "aisid", f"channels-{digest.hexdigest()[:12]}")


def _compile(sources: list[Path], build: Path) -> None:
    beside_python = shutil.which("nrnivmodl", path=sysconfig.get_path("scripts"))
    compiler = beside_python or shutil.which("nrnivmodl") or "nrnivmodl"
    try:
        build.mkdir(parents=True, exist_ok=True)
        with FileLock(build / "lock"):  # the jobs of a sweep all arrive at once
            if (build / "done").exists():
                return
            for source in sources:
                shutil.copy(source, build)
            with (build / "log.txt").open("w") as log:
                subprocess.run([compiler], cwd=build, stdout=log, stderr=log, check=True)
            (build / "done").touch()
    except (OSError, subprocess.CalledProcessError) as error:
        raise aisid.InputError(
            "NEURON could not compile the channels, for which it needs make and a C++ compiler: "
            f"install build-essential on Linux, or Xcode's tools on macOS. See {build / 'log.txt'}."
        ) from error
