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
    os.environ.setdefault("NEURON_MODULE_OPTIONS", "-nogui")  # or it greets us on stdout
    try:
        return import_module(module)
    except ImportError as error:
        windows = " On Windows, first run NEURON's own installer." * (sys.platform == "win32")
        raise aisid.InputError(
            "Models need NEURON and LFPykit. In aisid's folder, run "
            f'pip install ".[models]".{windows}'
        ) from error


@cache
def hoc() -> Any:
    neuron = require("neuron")
    sources = sorted(_CHANNELS.glob("*.mod"))
    key = hashlib.sha256(
        b"".join(
            [neuron.__file__.encode(), neuron.__version__.encode(), *map(Path.read_bytes, sources)]
        )
    )
    home = (
        os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
    )
    build = Path(home, "aisid", f"channels-{key.hexdigest()[:12]}")
    if not (build / "done").exists():
        _compile(sources, build)
    neuron.load_mechanisms(str(build))
    return neuron.h


def _compile(sources: list[Path], build: Path) -> None:
    compiler = shutil.which("nrnivmodl", path=sysconfig.get_path("scripts")) or shutil.which(
        "nrnivmodl"
    )
    try:
        build.mkdir(parents=True, exist_ok=True)
        with FileLock(build / "lock"):  # the jobs of a sweep all arrive at once
            if not (build / "done").exists():
                for source in sources:
                    shutil.copy(source, build)
                with (build / "log.txt").open("w") as log:
                    subprocess.run(
                        [compiler or "nrnivmodl"], cwd=build, stdout=log, stderr=log, check=True
                    )
                (build / "done").touch()
    except (OSError, subprocess.CalledProcessError) as error:
        raise aisid.InputError(
            "NEURON could not compile the channels, for which it needs make and a C++ compiler: "
            f"install build-essential on Linux, or Xcode's tools on macOS. See {build / 'log.txt'}."
        ) from error
