"""The axon model in the terminal: its own measures, and then its four timings side by side."""

from __future__ import annotations

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

import aisid
from aisid_models.kinds import Timing

_HEADINGS = {
    Timing.HALF_RISE: "exact,\nhalf-rise",
    Timing.PEAK: "exact,\npeak",
    Timing.PUBLISHED: "484 Hz,\npublished",
    Timing.CAMERA: "484 Hz,\ndefault",
}
# By the names that `aisid speed` gives them.
_SEGMENTS = {
    "ais_back": "AIS back",
    "ais_forward": "AIS forward",
    "axon": "axon",
    "dendrite": "stem",
}
_EXPLANATION = (
    "The last two columns are what aisid speed finds, with --method published and by default, in "
    "a movie of this cell at the papers' 484 frames a second, without noise. Compare a real movie "
    "with those. A delay is positive where the spike comes later farther from the soma."
)
_WHOLE_AIS = (
    "Where a part of the AIS has no length, or the spike has no clear start, the delay of that "
    "part is measured over its half of the AIS."
)


def axon_view(result: aisid.Result) -> RenderableType:
    heading = Text(result.label, "bold")
    heading.append(" (simulated)", "not bold")
    if result.cell != result.label:
        heading.append(f", cell {result.cell}", "not bold")
    notes = [_EXPLANATION, *_reasons(result), "", _settings(result)]
    return Group(
        heading,
        Text(_own_measures(result)),
        "",
        _table(result),
        "",
        *(Text(note, "dim") for note in notes),
    )


def _own_measures(result: aisid.Result) -> str:
    """Give the measures that the parameters `arrival` and `frame_ms` govern."""
    how = f"Timed by its {result.settings['arrival']}"
    if frame_ms := result.settings["frame_ms"]:
        how = f"Timed with frames of {frame_ms:g} ms"
    start = f"{how}, the spike has no clear start."
    if (share := result.initiation_share_of_ais.value) is not None:
        start_um = _figure(result.initiation_um)
        start = f"{how}, the spike starts at {start_um} µm, {share:.0%} along the AIS."
    speeds = []
    for way in ("back", "forward", "axon", "stem"):
        if speed := result.measures.get(f"{way}_um_per_ms"):
            speeds.append(f"{way} {_figure(speed)}")
    return f"{start}\nIts speeds in µm/ms are: {', '.join(speeds)}."


def _rows(result: aisid.Result) -> dict[str, str]:
    """The label of each row, by the name of its measure."""
    rows = {"initiation_um": "initiation (µm)"}
    for name, words in _SEGMENTS.items():
        rows[f"{name}_um_per_ms"] = f"speed, {words} (µm/ms)"
    for name, words in _SEGMENTS.items():
        rows[f"{name}_delay_us_per_um"] = f"delay, {words} (µs/µm)"
    return {
        name: label for name, label in rows.items() if f"{Timing.PEAK}_{name}" in result.measures
    }


def _table(result: aisid.Result) -> Table:
    table = Table("", box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading in _HEADINGS.values():
        table.add_column(heading, justify="right")
    for name, label in _rows(result).items():
        table.add_row(label, *(_figure(result.measures[f"{timing}_{name}"]) for timing in Timing))
    return table


def _reasons(result: aisid.Result) -> list[str]:
    """Say why the table has gaps."""
    shown = [result.measures[f"{timing}_{name}"] for name in _rows(result) for timing in Timing]
    reasons = dict.fromkeys(measure.missing for measure in shown if measure.value is None)
    if not reasons:
        return []
    return [f"A dash stands for no value: {'; '.join(reasons)}. {_WHOLE_AIS}"]


def _figure(measure: aisid.Measure) -> str:
    if measure.value is None:
        return "–"
    if abs(measure.value) >= 100:
        return f"{measure.value:.0f}"
    if measure.unit == "µs/µm":
        return f"{measure.value:+.2f}"
    return f"{measure.value:.1f}"


def _settings(result: aisid.Result) -> str:
    settings = []
    for name, value in result.settings.items():
        if isinstance(value, float):
            settings.append(f"{name}: {value:g}")
        elif isinstance(value, str | int):
            settings.append(f"{name}: {value}")
    return ". ".join(settings) + "."
