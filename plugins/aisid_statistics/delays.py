"""The delay that stands beside a speed, and has a value even where the speed is only a limit.

The two are known by their headings, so that an export or a user's own table serves as well as an
archive: the delay of `axon_um_per_ms` is `axon_delay_us_per_um`.
"""

from __future__ import annotations

import re

import pandas as pd

import aisid
from aisid_statistics import limits
from aisid_statistics.limits import Side

_SPEED = "um_per_ms"
_DELAY = "delay_us_per_um"
_KIND = "speed"  # each speed in a result of this kind has a delay, unless the result is an old one

_ANALYSE_AGAIN = (
    "To add the delays to an archive of an earlier release, run aisid reanalyse on it. If a movie "
    "still has none, run aisid speed on the movie again."
)


def advice(frame: pd.DataFrame, speed: str) -> str:
    """What to use in place of a column, or "" if it is no speed or nothing can replace it."""
    if not speed.endswith(f"_{_SPEED}"):
        return ""
    delay = speed.removesuffix(_SPEED) + _DELAY
    if delay in frame and (frame[delay] != "").any():
        return f"Use {delay} instead: a delay has a value however fast the spike is."
    if _is_from_movies(frame, speed):
        return (
            "Use the delay instead, which has a value however fast the spike is. These results "
            f"have none yet. {_ANALYSE_AGAIN}"
        )
    return ""


def untimed(frame: pd.DataFrame, name: str) -> pd.Series[bool]:
    """Which rows lack a speed, or a ratio of speeds, though the spike was seen on that segment."""
    was_seen = pd.Series(False, frame.index)
    for segment in _segments_of(frame, name):
        was_seen |= limits.ends_of(frame, segment + _SPEED, Side.LOW).notna()
        if segment + _DELAY in frame:
            was_seen |= frame[segment + _DELAY] != ""
    return was_seen & (frame[name] == "")


def describe_untimed(frame: pd.DataFrame, name: str, shares: str) -> str:
    """Say what leaving out the `untimed` rows does, and what to use instead."""
    columns = [segment + _DELAY for segment in _segments_of(frame, name)]
    remedy = f"Use the delays instead. {_ANALYSE_AGAIN}"
    if all(column in frame for column in columns):
        remedy = f"Use {' and '.join(columns)} instead."
    return (
        f"{name} is missing in {shares}, where a speed could not be stated. These rows were left "
        f"out. They are probably the fastest, so the result may be biased. {remedy}"
    )


def _segments_of(frame: pd.DataFrame, name: str) -> list[str]:
    """How the headings begin of a speed's segment, or of the two in `distal_over_proximal`."""
    if name.endswith(f"_{_SPEED}"):
        return [name.removesuffix(_SPEED)]
    ratio = re.fullmatch(r"(.*?)([a-z]+)_over_([a-z]+)", name)
    if not ratio:
        return []
    prefix, *parts = ratio.groups()
    starts = tuple(f"{prefix}{part}_" for part in parts)
    speeds = [each for each in frame.columns if each.startswith(starts) and each.endswith(_SPEED)]
    return [speed.removesuffix(_SPEED) for speed in speeds if not limits.is_an_end(speed, speeds)]


def hint(frame: pd.DataFrame, wanted: str) -> str:
    """Explain why a table of speeds has no column `wanted`, if that is a delay."""
    if "delay" not in wanted.casefold() or any(name.endswith(_DELAY) for name in frame.columns):
        return ""
    if any(name.endswith(_SPEED) and _is_from_movies(frame, name) for name in frame.columns):
        return f"Its speeds have no delays yet. {_ANALYSE_AGAIN}"
    return ""


def title(frame: pd.DataFrame, name: str) -> str:
    """Label an axis with the quantity and then its place, or give "" for other columns.

    The heading alone would give `Whole (µm/ms)`, which does not say what was measured.
    """
    heading = name.removeprefix(f"{_KIND}_")
    if found := re.fullmatch(r"(\w+)_(delay|widening)_(us_per_um)", heading):
        place, quantity, unit = found.groups()
    elif heading.endswith(f"_{_SPEED}") and "speed" not in heading and _is_from_movies(frame, name):
        place, quantity, unit = heading.removesuffix(f"_{_SPEED}"), "speed", _SPEED
    else:
        return ""
    place = re.sub(r"(?<![^_])whole$", "whole_path", place)
    return aisid.plugin.axis_label(f"{quantity},_{place}_{unit}")


def doubts(frame: pd.DataFrame, name: str) -> list[str]:
    """What could make a statistic of the column `name` wrong, if that is a delay."""
    if not name.endswith(_DELAY):
        return []
    return [*_of_speeds_without_delays(frame, name), *_of_directions(frame, name)]


def _of_speeds_without_delays(frame: pd.DataFrame, delay: str) -> list[str]:
    speed = delay.removesuffix(_DELAY) + _SPEED
    if speed not in frame or not _is_from_movies(frame, speed):
        return []
    lacking = frame[frame[delay] == ""]
    n_limits = sum(map(len, limits.limits_in(lacking, speed).values()))
    n_old = (lacking[speed] != "").sum() + n_limits
    if not n_old:
        return []
    return [
        f"There is a speed but no {delay} in {n_old} of the rows, which were left out. "
        f"{_ANALYSE_AGAIN}"
    ]


def _of_directions(frame: pd.DataFrame, delay: str) -> list[str]:
    """Noise can give a fast spike's delay either sign, so only intervals that exclude 0 count."""
    n_outward = (limits.ends_of(frame, delay, Side.LOW) > 0).sum()
    n_inward = (limits.ends_of(frame, delay, Side.HIGH) < 0).sum()
    if not (n_outward and n_inward):
        return []
    return [
        f"{delay} is clearly positive in {n_outward} of the rows and clearly negative in "
        f"{n_inward}. Its sign says which way the spike runs along the path, so these cancel in a "
        "mean. Check that every path starts at the soma, or keep one direction with --where."
    ]


def _is_from_movies(frame: pd.DataFrame, speed: str) -> bool:
    if "kind" not in frame:  # Each row is a cell, and a heading begins with its kind.
        return speed.startswith(f"{_KIND}_") and f"{_KIND}_results" in frame
    is_measured = (frame[speed] != "") | limits.ends_of(frame, speed, Side.LOW).notna()
    return bool((frame["kind"][is_measured] == _KIND).any())
