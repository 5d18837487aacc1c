"""An example of an aisid plugin, with a command of its own and a measure for every site.

`aisid rate FILE...` gives the firing rate of each recording. `aisid identify` and `aisid watch`
also report the size of each site's LFP from peak to peak.
"""

from pathlib import Path

import typer

import aisid


def firing_rate(recording: "aisid.Recording") -> "aisid.Result":
    seconds = len(recording.channels[0]) / recording.rate_hz
    rate = aisid.Measure(len(aisid.find_spikes(recording)) / seconds, "Hz")
    return aisid.Result(
        kind="rate",
        label=Path(recording.name).stem,
        measures={"rate_hz": rate},
        inputs=(recording.source,),
    )


@aisid.plugin.with_output  # brings --json, --archive, --no-archive, --cell, --tag and --figure
def rate(files: list[Path], output: aisid.plugin.Output) -> None:
    """Count spikes per second. Example: aisid rate cell3/0004.abf"""
    results = []
    for file in files:
        with output.attempt():  # a bad file gets its message, and the others go on
            results.append(firing_rate(aisid.read(file)))
    output.report(results)


@aisid.plugin.hookimpl
def aisid_commands(app: typer.Typer) -> None:
    app.command()(rate)


@aisid.plugin.hookimpl
def aisid_site_measures(average: "aisid.Average") -> "dict[str, aisid.Measure]":
    around_spike = average.lfp_uv[abs(average.time_ms) < 2]
    size_uv = around_spike.max() - around_spike.min()
    return {"peak_to_peak_uv": aisid.Measure(size_uv, "µV")}
