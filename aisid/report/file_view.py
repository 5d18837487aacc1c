"""What `aisid info` shows in the terminal."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from rich.console import Group, RenderableType

from aisid.report import wording
from aisid.report.console import notice, table, text


def _khz(*hz: float | None) -> str:
    return ", ".join(f"{each / 1e3:g} kHz" for each in hz if each)


_COLUMNS: dict[str, Callable[[Mapping[str, Any]], str]] = {
    "name": lambda channel: channel["name"],
    "unit": lambda channel: channel["unit"],
    "sampled at": lambda channel: _khz(*channel["rates_hz"]),
    "low-pass": lambda channel: _khz(channel["lowpass_hz"]),
    "high-pass": lambda channel: f"{hz:g} Hz" if (hz := channel["highpass_hz"]) else "",
    "skew": lambda channel: f"{us:.3g} µs" if (us := channel["skew_us"]) else "",
    "used as": lambda channel: channel["role"] or "",
}


def info_view(about: Mapping[str, Any]) -> RenderableType:
    """Lay out for the terminal the description of a file that `aisid info` has gathered."""
    seconds = [n / about["rate_hz"] for n in about["sweep_samples"]]
    length = " to ".join(dict.fromkeys(wording.figure(s, 4) for s in (min(seconds), max(seconds))))
    sweeps = f"{wording.counted(about['sweeps'], 'sweep')} of {length} s"
    columns = {
        name: [show(channel) for channel in about["channels"]] for name, show in _COLUMNS.items()
    }
    if all(channel["rates_hz"] == [about["rate_hz"]] for channel in about["channels"]):
        del columns["sampled at"]
    columns = {name: cells for name, cells in columns.items() if any(cells)}
    channels = table("channel", *columns)
    for i, cells in enumerate(zip(*columns.values(), strict=True)):
        channels.add_row(str(i), *map(text, cells))
    series = about["series"] if len(about["series"]) > 1 else ()
    return Group(
        text(", ".join(filter(None, (about["file"], about["part"]))), "bold"),
        text(f"{about['format']}: {sweeps} at {about['rate_hz'] / 1e3:.6g} kHz"),
        "",
        channels,
        "",
        *[text("Choose a series with --series:")] * bool(series),
        *(text(f"  {each}") for each in series),
        *(text(f"Tag at {tag['time_s']:.1f} s: {tag['text']}") for tag in about["tags"]),
        *(notice("note", note) for note in about["notes"]),
    )
