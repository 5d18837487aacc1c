"""Play finished recordings into a folder, the way Clampex writes them."""

from __future__ import annotations

import shutil
import time
from itertools import pairwise
from pathlib import Path

from aisid.setup.sheet import SHEET_NAME

_PIECES = 10  # each file is written in this many, so that it is seen to grow


def replay(source: Path, folder: Path, seconds_each: float) -> None:
    """Copy the sheet, then each recording. Half of a file's time is spent writing it."""
    shutil.copyfile(source / SHEET_NAME, folder / SHEET_NAME)
    for recording in sorted(source.glob("*.abf")):
        _write_slowly(recording.read_bytes(), folder / recording.name, seconds_each / 2)
        time.sleep(seconds_each / 2)


def _write_slowly(content: bytes, target: Path, seconds: float) -> None:
    marker = target.with_suffix(".rsv")  # Clampex keeps this beside a file that it is recording.
    marker.touch()
    edges = [len(content) * piece // _PIECES for piece in range(_PIECES + 1)]
    with target.open("wb", buffering=0) as file:
        for start, stop in pairwise(edges):
            file.write(content[start:stop])
            time.sleep(seconds / _PIECES)
    marker.unlink()
