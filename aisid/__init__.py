"""Find the axon initial segment from paired patch and extracellular recordings.

    recording = aisid.read("cell3/0004.abf")
    average = aisid.average(recording, aisid.find_spikes(recording))
    site = aisid.classify(average)
    site.verdict, site.sink_onset_us.value, site.sink_onset_us.interval

The names in `__all__` are the public API; the modules behind them may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from aisid.analysis.average.averaging import average
    from aisid.analysis.average.mean import Average
    from aisid.analysis.spikes.finding import Spikes, find_spikes
    from aisid.analysis.spikes.shape import spike_shape
    from aisid.analysis.verdict.cell import classify, classify_cell
    from aisid.archive.reading import load
    from aisid.archive.writing import save
    from aisid.cli.flags import reading_flags, with_flags
    from aisid.cli.output import Output, with_output
    from aisid.data.checks.check import Check
    from aisid.data.recording import Channel, Recording
    from aisid.data.result import Measure, Place, Result, Source, Trace
    from aisid.errors import InputError, UsageError
    from aisid.files.decoding import read_text
    from aisid.files.finding import find_files
    from aisid.hooks import hookimpl
    from aisid.pipeline.effects import effect
    from aisid.pipeline.identifying import identify
    from aisid.pipeline.reading import read
    from aisid.report.axes import axis_label, scale_bars
    from aisid.report.dataframes import to_dataframe
    from aisid.tables.headings import matching_names
    from aisid.tables.table import Table, read_table

# Imported on first use, so that a plugin can `import aisid` without slowing every command.
_HOMES = {
    "analysis.average.averaging": ("average",),
    "analysis.average.mean": ("Average",),
    "analysis.verdict.cell": ("classify", "classify_cell"),
    "analysis.spikes.shape": ("spike_shape",),
    "analysis.spikes.finding": ("Spikes", "find_spikes"),
    "archive.reading": ("load",),
    "archive.writing": ("save",),
    "cli.flags": ("reading_flags", "with_flags"),
    "cli.output": ("Output", "with_output"),
    "errors": ("InputError", "UsageError"),
    "hooks": ("hookimpl",),
    "files.decoding": ("read_text",),
    "files.finding": ("find_files",),
    "tables.headings": ("matching_names",),
    "tables.table": ("Table", "read_table"),
    "data.checks.check": ("Check",),
    "data.recording": ("Channel", "Recording"),
    "data.result": ("Measure", "Place", "Result", "Source", "Trace"),
    "pipeline.effects": ("effect",),
    "pipeline.identifying": ("identify",),
    "pipeline.reading": ("read",),
    "report.axes": ("axis_label", "scale_bars"),
    "report.dataframes": ("to_dataframe",),
}

__all__ = [
    "Average",
    "Channel",
    "Check",
    "InputError",
    "Measure",
    "Output",
    "Place",
    "Recording",
    "Result",
    "Source",
    "Spikes",
    "Table",
    "Trace",
    "UsageError",
    "average",
    "axis_label",
    "classify",
    "classify_cell",
    "effect",
    "find_files",
    "find_spikes",
    "hookimpl",
    "identify",
    "load",
    "matching_names",
    "read",
    "read_table",
    "read_text",
    "reading_flags",
    "save",
    "scale_bars",
    "spike_shape",
    "to_dataframe",
    "with_flags",
    "with_output",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("aisid")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"aisid.{home}"), name)
    raise AttributeError(f"module 'aisid' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
