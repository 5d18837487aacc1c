"""The command that describes a file: info."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import aisid
from aisid.cli import flags
from aisid.cli.output import print_json
from aisid.cli.recordings import OneFile
from aisid.errors import InputError
from aisid.options import Options

if TYPE_CHECKING:
    from collections.abc import Iterator

    from aisid.data.recording import Channel, Recording


@flags.with_flags("reading", flags.reading_flags)
def info(file: OneFile, json: flags.Json = False, *, reading: dict[str, Any]) -> None:
    """List a file's sweeps, channels and tags, and say which channels aisid would use.

    Example: aisid info cell3/0004.abf
    """
    from aisid.report.console import console
    from aisid.report.file_view import info_view
    from aisid.setup.settings_file import find_config

    options = Options(**find_config([file]).options)
    document = _describe(_read_any_series(file, options, reading), options)
    if json:
        print_json(document)
    else:
        console().print(info_view(document))


def _read_any_series(file: Path, options: Options, reading: dict[str, Any]) -> "Recording":
    """Read the file. If it has several series and none was chosen, read the first."""
    from aisid.formats.series import NoSeriesChosenError

    arguments: dict[str, Any] = {"rate_hz": options.rate_hz, **reading}
    try:
        return aisid.read(file, **arguments)
    except NoSeriesChosenError:
        return aisid.read(file, **reading, series=1)


def _describe(recording: "Recording", options: Options) -> dict[str, Any]:
    """Gather what --json prints. If a channel cannot be chosen, the reason becomes a note."""
    notes = list(recording.warnings)
    roles: dict[Channel, str] = {}
    try:
        for channel, role in _roles(recording, options):
            roles.setdefault(channel, role)
    except InputError as error:
        notes.append(str(error))
    rate_hz = round(recording.rate_hz, 6)
    return {
        "file": recording.name,
        "format": recording.format,
        "series": recording.series,
        "part": recording.source.part,
        "sweeps": len(recording.sweeps),
        "rate_hz": rate_hz,
        "sweep_samples": [stop - start for start, stop in recording.sweeps],
        "sweep_starts_s": recording.sweep_starts_s,
        "channels": [
            {
                "name": channel.name,
                "unit": channel.stored_unit,
                "lowpass_hz": channel.lowpass_hz,
                "highpass_hz": channel.highpass_hz,
                "skew_us": channel.skew_us,
                "rates_hz": channel.own_rates_hz or [rate_hz],
                "role": roles.get(channel),
            }
            for channel in recording.channels
        ],
        "tags": [tag._asdict() for tag in recording.tags],
        "notes": notes,
        "sha256": recording.source.sha256,
    }


def _roles(recording: "Recording", options: Options) -> "Iterator[tuple[Channel, str]]":
    """Yield each channel that aisid would use, with its role, and Vm first."""
    from aisid.analysis.spikes.channels import choose_lfp, choose_vm, electrodes

    vm_index = choose_vm(recording, options.vm, options.vm_scale)
    yield recording.channels[vm_index], "Vm"
    if options.many_lfps:
        for index in electrodes(recording, vm_index, options.lfp_scale):
            yield recording.channels[index], "LFP"
        return
    for choice in options.lfp or [None]:
        # The chosen channel may be a rescaled copy, so the file's own is found by its name.
        name = choose_lfp(recording, vm_index, choice, options.lfp_scale).name
        for channel in recording.channels:
            if channel.name == name:
                yield channel, "LFP"
