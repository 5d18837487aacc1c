"""What `aisid info` shows in the terminal."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from rich.console import Group, RenderableType
from rich.table import Table

from aisid.report import wording
from aisid.report.console import notice, table, text


def info_view(about: Mapping[str, Any]) -> RenderableType:
    """Lay out for the terminal the description of a file that `aisid info` has gathered."""
    parts: list[RenderableType] = [
        text(", ".join(filter(None, (about["file"], about["part"]))), "bold"),
        text(f"{about['format']}: {_sweeps(about)} at {about['rate_hz'] / 1e3:.6g} kHz"),
        "",
        _channels_table(about["channels"], about["rate_hz"]),
        "",
    ]
    if len(about["series"]) > 1:
        parts.append(text("Choose a series with --series:"))
        parts += [text(f"  {series}") for series in about["series"]]
    parts += [text(f"Tag at {tag['time_s']:.1f} s: {tag['text']}") for tag in about["tags"]]
    parts += [notice("note", note) for note in about["notes"]]
    return Group(*parts)


def _sweeps(about: Mapping[str, Any]) -> str:
    seconds = [n / about["rate_hz"] for n in about["sweep_samples"]]
    shortest = wording.figure(min(seconds), 4)
    longest = wording.figure(max(seconds), 4)
    length = shortest if shortest == longest else f"{shortest} to {longest}"
    return f"{wording.counted(about['sweeps'], 'sweep')} of {length} s"


def _channels_table(channels: Sequence[Mapping[str, Any]], rate_hz: float) -> Table:
    """Tabulate the channels, without the columns that would say nothing."""
    columns: dict[str, list[str]] = {}
    for channel in channels:
        for heading, words in _described(channel).items():
            columns.setdefault(heading, []).append(words)
    if all(channel["rates_hz"] == [rate_hz] for channel in channels):
        columns.pop("sampled at", None)
    columns = {heading: column for heading, column in columns.items() if any(column)}
    listing = table("channel", *columns)
    for i, row in enumerate(zip(*columns.values(), strict=True)):
        listing.add_row(str(i), *map(text, row))
    return listing


def _described(channel: Mapping[str, Any]) -> dict[str, str]:
    return {
        "name": channel["name"],
        "unit": channel["unit"],
        "sampled at": _khz(*channel["rates_hz"]),
        "low-pass": _khz(channel["lowpass_hz"]),
        "high-pass": _if_stated("{:g} Hz", channel["highpass_hz"]),
        "skew": _if_stated("{:.3g} µs", channel["skew_us"]),
        "used as": channel["role"] or "",
    }


def _khz(*rates_hz: float | None) -> str:
    return ", ".join(f"{hz / 1e3:g} kHz" for hz in rates_hz if hz)


def _if_stated(template: str, value: float | None) -> str:
    return template.format(value) if value else ""
