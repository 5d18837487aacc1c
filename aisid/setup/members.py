"""What the flags and the sheet ask to be read of one file: its series, spans and electrodes."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from aisid.data.selection import Selection, numbers_in
from aisid.errors import InputError, listed
from aisid.files.finding import SERIES_SUFFIXES
from aisid.options import Options
from aisid.setup.sheet import Entry, said, said_number


class Member(NamedTuple):
    """One electrode in one file, or in a part of it."""

    file: Path
    lfp: int | str | None
    series: int | str | None = None
    selection: Selection = Selection()
    bath: Path | None = None  # the recording in the bath that the sheet gives its cell


class Channels(NamedTuple):
    names: list[str]
    electrodes: list[int]  # the indices of those that could be an LFP


class Row(NamedTuple):
    """A member, with what the sheet says of it."""

    member: Member
    entry: Entry  # its row of the sheet
    several: bool  # whether the file has other electrodes


ListChannels = Callable[[Member], Channels]

_Parts = dict[Member, list[Entry]]  # each series or span of a file, with its rows of the sheet
_ByChannel = dict[str, Entry]  # a part's rows by their column lfp; "" is the row for all channels


def rows_of(
    file: Path, entries: list[Entry], options: Options, look: ListChannels | None
) -> Iterator[Row]:
    """List what to analyse of a file. `look` opens it, for `--lfp all` and ranges."""
    parts = _parts(file, entries)
    if options.series:
        parts = _in_series(file, parts, options.series)
    for part, part_entries in parts.items():
        by_channel = _by_channel(file, part_entries)
        lfps: Sequence[int | str] = options.lfp
        if options.many_lfps and look:
            names = _ChannelNames(file, look(part))
            lfps = names.of_flag(lfps)
            by_channel = names.of_rows(by_channel)
        yield from _electrodes(part, by_channel, lfps)


def _parts(file: Path, entries: list[Entry]) -> _Parts:
    """Sort a file's rows by the part that they select. Without rows, the file is taken whole."""
    parts: _Parts = {}
    for entry in entries:
        parts.setdefault(part_of(file, entry), []).append(entry)
    return parts or {Member(file, None): []}


def _in_series(file: Path, parts: _Parts, wanted: Sequence[int | str]) -> _Parts:
    """Give each series of `--series` the rows that name it, or else those that name no series."""
    general = {part: entries for part, entries in parts.items() if part.series is None}
    chosen: _Parts = {}
    for series in wanted:
        named = {part: entries for part, entries in parts.items() if part.series == str(series)}
        for part, entries in (named or general or {Member(file, None): []}).items():
            chosen[part._replace(series=series)] = entries
    return chosen


def _by_channel(file: Path, entries: list[Entry]) -> _ByChannel:
    """Raise if two rows say different things of the same channel in the same part."""
    by_channel = {entry.get("lfp", ""): entry for entry in entries}
    if any(by_channel[entry.get("lfp", "")] != entry for entry in entries):
        raise InputError(
            f"The sheet lists {file.name} twice. Keep one row, or give each its own channel, "
            "series or span, in columns named lfp, series, sweeps, from_s and to_s."
        )
    return by_channel


def part_of(file: Path, entry: Entry) -> Member:
    """The series and the span of a file that a row of the sheet selects."""
    series = None
    if file.suffix.lower() in SERIES_SUFFIXES:
        series = said(entry, "series") or None
    return Member(file, lfp=None, series=series, selection=_selection(file, entry))


def _selection(file: Path, entry: Entry) -> Selection:
    try:
        from_s = said_number(entry, "from_s")
        to_s = said_number(entry, "to_s")
        return Selection.of(said(entry, "sweeps") or None, from_s, to_s)
    except InputError as error:
        raise InputError(f"In the sheet's row for {file.name}: {error}") from None


class _ChannelNames:
    """Spells out `all` and ranges, and calls each channel of a file by one name.

    That lets `--lfp` and the sheet's column lfp be matched, however each gives the channel.
    """

    def __init__(self, file: Path, channels: Channels) -> None:
        self._file = file
        self._channels = channels
        self._keys = [_channel_key(name) for name in channels.names]

    def of_flag(self, lfps: Sequence[int | str]) -> list[str]:
        """The channels that `--lfp` asks for, each once."""
        names = []
        for lfp in lfps:
            names += self._names(str(lfp), where="--lfp is")
        return list(dict.fromkeys(names))

    def of_rows(self, by_channel: _ByChannel) -> _ByChannel:
        """The same rows of the sheet, each under the name of every channel that it covers."""
        renamed = {"": by_channel.get("", {})}
        for word, entry in by_channel.items():
            if word:
                renamed |= dict.fromkeys(self._names(word, where="The sheet has lfp"), entry)
        return renamed

    def _names(self, word: str, where: str) -> list[str]:
        """The channels that a word stands for. `where` begins the message of an error."""
        key = _channel_key(word)
        if key in self._keys and not word.isdecimal():
            return [self._name(self._keys.index(key))]
        names = self._channels.names
        indices = self._channels.electrodes if key == "all" else numbers_in(word)
        if not indices or max(indices) >= len(names):
            raise InputError(
                f"{where} {word!r}, which matches no channel of {self._file.name}. Its channels "
                f"are 0 to {len(names) - 1}: {listed(names)}."
            )
        return [self._name(index) for index in indices]

    def _name(self, index: int) -> str:
        """A channel goes by its number if its name is shared, or does not begin with a letter."""
        key = self._keys[index]
        if self._keys.count(key) == 1 and key[:1].isalpha():
            return self._channels.names[index]
        return str(index)


def _channel_key(name: str) -> str:
    return "".join(name.split()).casefold()


def _electrodes(part: Member, by_channel: _ByChannel, lfps: Sequence[int | str]) -> Iterator[Row]:
    """One row for each channel of `--lfp`, or else of the sheet, or else for the default one."""
    _require_rows(part.file, by_channel, lfps)
    channels: list[int | str | None] = [*lfps] or [channel for channel in by_channel if channel]
    for lfp in channels or [None]:
        entry = by_channel.get(str(lfp), by_channel.get("", {}))
        yield Row(part._replace(lfp=lfp), entry, several=len(channels) > 1)


def _require_rows(file: Path, by_channel: _ByChannel, lfps: Sequence[int | str]) -> None:
    """Where the sheet lists a file channel by channel, it must list each channel of `--lfp`."""
    if not by_channel or "" in by_channel:
        return
    for lfp in lfps:
        if str(lfp) not in by_channel:
            raise InputError(
                f"The sheet gives the channels of {file.name} as {', '.join(by_channel)}, not as "
                f"{lfp}. Spell --lfp the same way, or leave it out."
            )
