"""From what a stored result says of its inputs and settings back to the options that made it."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any, NamedTuple

from aisid.data.recording import Recording
from aisid.data.result import Result, Source
from aisid.data.selection import Selection
from aisid.errors import InputError
from aisid.options import Options
from aisid.pipeline.locating import stored_path
from aisid.setup.members import Member

Changes = Mapping[str, Any]

_SERIES = re.compile(r"series (\d+)")
_SELECTION = re.compile(r"(?=.)(?:sweeps ([\d,-]+))? ?(?:from (\S+) s)? ?(?:to (\S+) s)?")
# The other options are stored under their own names, as they were given.
_STORED_OTHERWISE = ("vm", "lfp", "series", "reference", "sweeps", "from_s", "to_s")


class Part(NamedTuple):
    """What a `Source` says was used of its file, as in "series 2, sweeps 0-4 to 9 s, IN 1"."""

    series: int | None
    selections: list[Selection]  # that of the flags, then that of the sheet, as far as they exist
    channel: str

    @classmethod
    def of(cls, source: Source) -> Part:
        words = source.part.split(", ")
        series = None
        if match := _SERIES.fullmatch(words[0]):
            series = int(match[1])
            del words[0]
        selections = []
        while words and (match := _SELECTION.fullmatch(words[0])):
            selections.append(Selection.of(match[1], _seconds(match[2]), _seconds(match[3])))
            del words[0]
        return cls(series=series, selections=selections, channel=", ".join(words))


def _seconds(text: str | None) -> float | None:
    if text is None:
        return None
    return float(text)


def shared_selection(sources: Iterable[Source]) -> Selection:
    """The selection that was made first in every source. That is the one which flags replace."""
    firsts = {next(iter(Part.of(source).selections), Selection()) for source in sources}
    if len(firsts) == 1:
        return firsts.pop()
    return Selection()


def member_of(source: Source, file: Path, shared: Selection, changes: Changes) -> Member:
    """The part of a file that a source names, without its electrode and the `shared` selection."""
    part = Part.of(source)
    series = changes.get("series", part.series)
    if part.series is not None and str(series) != str(part.series):
        raise InputError(
            f"This result is of series {part.series}, and another series is another recording. "
            "Leave --series out, or analyse that series with its own command."
        )
    further = part.selections
    if shared != Selection():
        further = further[1:]
    return Member(file, lfp=None, series=series, selection=_overlap(further))


def _overlap(selections: Sequence[Selection]) -> Selection:
    """What is left after each of these selections has been made in turn."""
    lists = [set(each.sweeps) for each in selections if each.sweeps]
    sweeps = None
    if lists:
        sweeps = set.intersection(*lists)
    from_s = max((each.from_s for each in selections if each.from_s is not None), default=None)
    to_s = min((each.to_s for each in selections if each.to_s is not None), default=None)
    return Selection.of(sweeps, from_s, to_s)


def options_of(result: Result, shared: Selection, changes: Changes) -> Options:
    """The options of a result with the user's changes, but for its channels and its bath.

    A setting that did not exist when the result was made has today's default.
    """
    names = {field.name for field in fields(Options)}
    stored = {
        name: value
        for name, value in result.settings.items()
        if name in names and name not in _STORED_OTHERWISE
    }
    changed = {name: value for name, value in changes.items() if name in names}
    return Options(**stored | vars(shared) | changed)


def channel_choice(name: str | None, recordings: Sequence[Recording]) -> int | str | None:
    """The --vm or --lfp that picks the channel of this name in all the recordings.

    None leaves the choice to aisid, where the name does not settle it.
    """
    indices = set()
    for recording in recordings:
        names = [channel.name for channel in recording.channels]
        if name is None or names.count(name) != 1:
            return None
        indices.add(names.index(name))
    if len(indices) == 1:
        return indices.pop()
    if name and not name.isdecimal():  # a number would be taken for an index
        return name
    return None


def require_same_channels(new: Result, old: Result, changes: Changes) -> None:
    """Raise if aisid has chosen other channels than those which were analysed before."""
    if "vm" not in changes and new.settings["vm"] != old.settings.get("vm"):
        raise _lost_channel(old.inputs[0], old.settings.get("vm"), "--vm")
    if "lfp" in changes:
        return
    for now, before in zip(new.inputs, old.inputs, strict=False):
        if Part.of(now).channel != Part.of(before).channel:
            raise _lost_channel(before, Part.of(before).channel, "--lfp")


def _lost_channel(source: Source, name: str | None, flag: str) -> InputError:
    return InputError(
        f"It is not clear which channel of {stored_path(source).name} was analysed as {name!r}. "
        f"Name it with {flag}."
    )
