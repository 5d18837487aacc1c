"""The conditions of an experiment, such as control, drug and wash."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

_CONTROLS = ("", "acsf", "baseline", "before", "control", "ctl", "ctrl", "pre")


def condition_of(tags: Mapping[str, str]) -> str:
    """The tag named condition, however its heading was capitalised."""
    return next((text for name, text in tags.items() if name.casefold() == "condition"), "")


def is_control(condition: str) -> bool:
    return condition.casefold() in _CONTROLS


def is_alike(one: str, other: str) -> bool:
    """Whether two names mean one condition. No name at all means the control."""
    return one == other or (is_control(one) and is_control(other))


class Span(NamedTuple):
    """When a condition holds, in seconds on the clock of a file. An open end is infinite."""

    name: str
    from_s: float = -math.inf
    to_s: float = math.inf

    @property
    def limits(self) -> dict[str, Any]:
        """The ends that are not open, as keywords for `Recording.select`."""
        ends = {"from_s": self.from_s, "to_s": self.to_s}
        return {key: time_s for key, time_s in ends.items() if math.isfinite(time_s)}

    def __str__(self) -> str:
        ends = (f"{key.removesuffix('_s')} {s:g} s" for key, s in self.limits.items())
        return " ".join([repr(self.name), *ends])
