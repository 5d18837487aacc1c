"""The dataset /index: every result but its arrays, as lines of JSON that are read in one go.

Reading the same from each result's attributes takes ten times as long.
"""

from __future__ import annotations

from collections.abc import Iterable

import h5py
import numpy as np

from aisid.archive import codec

NAME = "index"

_CHUNK_BYTES = 1 << 16  # each save compresses the last chunk again


def create(file: h5py.File) -> None:
    file.create_dataset(
        NAME, (0,), np.uint8, maxshape=(None,), chunks=(_CHUNK_BYTES,), compression="gzip"
    )


def extend(file: h5py.File, ids: Iterable[str]) -> None:
    """Add these results of the file to its index."""
    lines = [f"{key} {codec.description(file['results'][key])}\n" for key in ids]
    content = np.frombuffer("".join(lines).encode(), np.uint8)
    index = file[NAME]
    start = len(index)
    index.resize((start + len(content),))
    index[start:] = content


def read(file: h5py.File) -> dict[str, str]:
    """The description of each result, by its id. A file of format 1 has none."""
    if NAME not in file:
        return {}
    lines = file[NAME][()].tobytes().decode().splitlines()
    return dict(line.split(" ", 1) for line in lines)
