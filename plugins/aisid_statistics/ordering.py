"""The order of the groups, which decides a difference's sign and so never follows the rows."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

import aisid
from aisid_statistics.matching import as_number, meaning, spelling

# Without --control, the earliest of these that names a group is the control.
_CONTROLS = (
    *("control", "ctrl", "ctl", "con", "baseline", "before", "pre", "wt", "wildtype", "+/+"),
    *("vehicle", "veh", "sham", "saline", "acsf", "untreated", "naive", "placebo", "none"),
)


def in_order(names: Iterable[str]) -> list[str]:
    """Each name once: first one that sounds like a control, and then the others sorted."""
    ordered = sorted(set(names), key=_sorting_key)
    control = control_among(ordered)
    return sorted(ordered, key=lambda name: name != control)


def control_among(names: Iterable[str]) -> str | None:
    """The name that most clearly is that of a control, if any is."""
    controls = sorted(name for name in set(names) if _plain(name) in _CONTROLS)
    return min(controls, key=lambda name: _CONTROLS.index(_plain(name)), default=None)


def control_first(factors: Sequence[list[str]], control: str | None) -> list[list[str]]:
    """Move `control` to the front of each factor that has it."""
    if control is None:
        return list(factors)
    known = [level for levels in factors for level in levels]
    wanted = meaning(control)
    if wanted not in map(meaning, known):
        raise aisid.InputError(
            f"No cell is in a group {control!r}. The groups are {', '.join(known)}."
        )
    return [sorted(levels, key=lambda level: meaning(level) != wanted) for levels in factors]


def _plain(name: str) -> str:
    return re.sub(r"(?<=\w)-(?=\w)", "", spelling(name))  # as in wild-type


def _sorting_key(name: str) -> tuple[float, str, str]:
    """Numbers come first, by size. In text, P7 comes before P14."""
    number = as_number(name)
    padded = re.sub(r"\d+", lambda digits: digits[0].zfill(20), name.casefold())
    return float("inf") if number is None else float(number), padded, name
