"""Where the electrodes of an NWB file lie, all in one frame.

The table gives `x` and `y` in the brain, and `rel_x` and `rel_y` within each electrode's own group.
"""

from __future__ import annotations

from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from aisid.data.result import Array
from aisid.errors import listed

_LEAST_GAP_UM = 10.0  # two shanks are never closer; origins that were given in mm would be


class Positions(NamedTuple):
    by_row: dict[int, tuple[float, float]]  # in µm
    notes: tuple[str, ...] = ()


def positions_of(table: Any, rows: list[int]) -> Positions:
    """Place the electrodes in these rows of the table, if the file tells how they lie together."""
    if not rows:
        return Positions({})
    all_groups = table["group"][:]
    all_names = np.array([group.name for group in all_groups])
    # The unread electrodes of a group help to tell its positions from placeholders.
    rows = np.flatnonzero(np.isin(all_names, all_names[rows])).tolist()
    groups = [all_groups[row] for row in rows]
    names = all_names[rows]
    in_group = _columns(table, "rel_x", "rel_y")[rows]
    in_brain = _columns(table, "x", "y")[rows]
    is_alone = len(table) == 1
    if len(set(names)) == 1 and _tell_apart(in_group, is_alone=is_alone):
        return Positions(_by_row(rows, in_group))
    if not _vary_within_a_group(in_group, names) or _vary_within_a_group(in_brain, names):
        if _tell_apart(in_brain, is_alone=is_alone):
            return Positions(_by_row(rows, in_brain))
        if not _tell_apart(in_group, is_alone=False):
            return Positions({})
    return _of_several_groups(rows, groups, in_group=in_group, in_brain=in_brain)


def _of_several_groups(
    rows: list[int], groups: list[Any], *, in_group: Array, in_brain: Array
) -> Positions:
    """Move each group to its own origin, and accept the result if no two then overlap."""
    names = np.array([group.name for group in groups])
    stated = f"The file places each electrode within its own group ({listed(sorted(set(names)))})"
    remedy = "give x_um and y_um in the sheet."
    for origins in (np.array([_origin(group) for group in groups]), in_brain):
        if np.isfinite(origins).all() and _tell_apart(origins, is_alone=False):
            xy = origins + in_group
            assumed = "Each group has been put at its stated position, in µm and without turning it"
            break
    else:
        # Converters often give the shanks of one probe in that probe's frame.
        is_one_probe = len({group.device.name for group in groups}) == 1
        xy = np.where(is_one_probe, in_group, np.nan)
        assumed = "The groups are on one device and do not overlap, so they are taken as one array"
    if _lie_apart(xy, names):
        return Positions(_by_row(rows, xy), (f"{stated}. {assumed}. If that is wrong, {remedy}",))
    note = (
        f"{stated}, but does not say where the groups lie relative to one another. For a map of "
        f"the sites, {remedy}"
    )
    return Positions({}, (note,))


def _columns(table: Any, *names: str) -> Array:
    """These columns side by side, or NaN if the table lacks one."""
    if not set(names) <= set(table.colnames):
        return np.full((len(table), len(names)), np.nan)
    return np.array([table[name].data[:] for name in names], float).T


def _origin(group: Any) -> tuple[float, float]:
    if group.position is None:
        return np.nan, np.nan
    x, y, *_ = np.ravel(np.asarray(group.position).tolist())
    return float(x), float(y)


def _known(xy: Array) -> Array:
    return xy[np.isfinite(xy).all(axis=1)]


def _tell_apart(xy: Array, *, is_alone: bool) -> bool:
    """Whether these are positions at all: one for all the electrodes is a placeholder."""
    known = _known(xy)
    return bool(known.size and (is_alone or np.ptp(known, axis=0).any()))


def _vary_within_a_group(xy: Array, names: Array) -> bool:
    return any(_tell_apart(xy[names == name], is_alone=False) for name in set(names))


def _lie_apart(xy: Array, names: Array) -> bool:
    """Whether there is a gap between the outlines of every two groups."""
    groups = [_known(xy[names == name]) for name in set(names)]
    placed = [group for group in groups if group.size]
    for one, other in combinations(placed, 2):
        gaps_um = np.r_[one.min(axis=0) - other.max(axis=0), other.min(axis=0) - one.max(axis=0)]
        if gaps_um.max() < _LEAST_GAP_UM:
            return False
    return bool(placed)


def _by_row(rows: list[int], xy: Array) -> dict[int, tuple[float, float]]:
    return {
        row: (x, y) for row, (x, y) in zip(rows, xy.tolist(), strict=True) if np.isfinite(x + y)
    }
