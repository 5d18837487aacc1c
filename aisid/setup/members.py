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


class Channels(NamedTuple):
    names: list[str]
    electrodes: list[int]  # the indices of those that could be an LFP


class Row(NamedTuple):
    member: Member
    entry: Entry  # its row of the sheet
    several: bool  # whether the file has other electrodes


def rows_of(
    file: Path, entries: list[Entry], o: Options, look: Callable[[Member], Channels] | None
) -> Iterator[Row]:
    """List what to analyse of a file. `look` opens it, for `--lfp all` and ranges."""
    parts: dict[Member, list[Entry]] = {}
    for entry in entries:
        parts.setdefault(part_of(file, entry), []).append(entry)
    parts = parts or {Member(file, None): []}
    if o.series:
        general = {part: own for part, own in parts.items() if part.series is None}
        parts = {
            part._replace(series=series): own
            for series in o.series
            for part, own in (
                {part: own for part, own in parts.items() if part.series == str(series)}
                or general
                or {Member(file, None): []}
            ).items()
        }
    for part, own in parts.items():
        by_channel = {entry.get("lfp", ""): entry for entry in own}
        if any(by_channel[entry.get("lfp", "")] != entry for entry in own):
            raise InputError(
                f"The sheet lists {file.name} twice. Keep one row, or give each its own channel, "
                "series or span, in columns named lfp, series, sweeps, from_s and to_s."
            )
        lfps = o.lfp
        if o.many_lfps and look:
            lfps, by_channel = _expanded(file, lfps, by_channel, look(part))
        yield from _electrodes(part, by_channel, lfps)


def part_of(file: Path, entry: Entry) -> Member:
    """The series and the span of a file that a row of the sheet selects."""
    series = said(entry, "series") if file.suffix.lower() in SERIES_SUFFIXES else ""
    return Member(file, None, series or None, _selection(file, entry))


def _selection(file: Path, entry: Entry) -> Selection:
    try:
        span = said_number(entry, "from_s"), said_number(entry, "to_s")
        return Selection.of(said(entry, "sweeps") or None, *span)
    except InputError as error:
        raise InputError(f"In the sheet's row for {file.name}: {error}") from None


def _expanded(
    file: Path, lfps: Sequence[int | str], by_channel: dict[str, Entry], channels: Channels
) -> tuple[tuple[int | str, ...], dict[str, Entry]]:
    """Spell out `all` and ranges, and call each channel by its name, in the sheet's rows too."""
    names = channels.names
    keys = ["".join(name.split()).casefold() for name in names]

    def indices(word: str, where: str) -> list[int]:
        if (key := "".join(word.split()).casefold()) in keys and not word.isdecimal():
            return [keys.index(key)]
        found = channels.electrodes if key == "all" else numbers_in(word)
        if not found or max(found) >= len(names):
            raise InputError(
                f"{where} {word!r}, which matches no channel of {file.name}. Its channels are 0 to "
                f"{len(names) - 1}: {listed(names)}."
            )
        return found

    def called(index: int) -> str:
        return (
            names[index]
            if keys.count(keys[index]) == 1 and keys[index][:1].isalpha()
            else str(index)
        )

    wanted = dict.fromkeys(called(i) for lfp in lfps for i in indices(str(lfp), "--lfp is"))
    rows = {"": by_channel.get("", {})}
    for word, entry in by_channel.items():
        rows |= {called(i): entry for i in (indices(word, "The sheet has lfp") if word else ())}
    return tuple(wanted), rows


def _electrodes(
    part: Member, by_channel: dict[str, Entry], lfps: Sequence[int | str]
) -> Iterator[Row]:
    channels: list[int | str | None] = [*lfps] or [channel for channel in by_channel if channel]
    if by_channel and (
        strays := [c for c in lfps if str(c) not in by_channel and "" not in by_channel]
    ):
        raise InputError(
            f"The sheet gives the channels of {part.file.name} as {', '.join(by_channel)}, not as "
            f"{strays[0]}. Spell --lfp the same way, or leave it out."
        )
    for lfp in channels or [None]:
        entry = by_channel.get(str(lfp), by_channel.get("", {}))
        yield Row(part._replace(lfp=lfp), entry, len(channels) > 1)
