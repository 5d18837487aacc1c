"""A channel's samples less an artefact that is known, such as the drop across an electrode."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from aisid.data.result import Array


class Corrected:
    """Stored samples less an artefact, with only those parts of an array that a `Channel` uses.

    `artefact(start, stop, step)` gives it in the channel's unit, of which one stored unit stands
    for `gain`. Values are worked out when they are asked for, so the original may stay on disk.
    """

    dtype = np.dtype(float)

    def __init__(
        self, original: Any, gain: float, artefact: Callable[[int, int, int], Array]
    ) -> None:
        self.original = original
        self._gain = gain
        self._artefact = artefact

    def __len__(self) -> int:
        return len(self.original)

    def __getitem__(self, span: slice) -> Array:
        return self.original[span] - self._artefact(*span.indices(len(self))) / self._gain
