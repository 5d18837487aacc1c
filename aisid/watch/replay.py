"""Play finished recordings into a folder, the way Clampex writes them."""

from __future__ import annotations

import shutil
import time
from pathlib import Path

from aisid.setup.sheet import SHEET_NAME

_PIECES = 10


def replay(source: Path, folder: Path, seconds_each: float) -> None:
    shutil.copyfile(source / SHEET_NAME, folder / SHEET_NAME)
    for recording in sorted(source.glob("*.abf")):
        content, target = recording.read_bytes(), folder / recording.name
        marker = target.with_suffix(".rsv")
        marker.touch()
        with target.open("wb", buffering=0) as file:
            for i in range(_PIECES):
                file.write(content[len(content) * i // _PIECES : len(content) * (i + 1) // _PIECES])
                time.sleep(seconds_each / 2 / _PIECES)
        marker.unlink()
        time.sleep(seconds_each / 2)
