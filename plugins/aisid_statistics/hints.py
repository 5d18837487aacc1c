"""What to write in place of a column that a table does not have."""

from __future__ import annotations

import difflib
import re
from collections.abc import Sequence

import pandas as pd

import aisid
from aisid_statistics import delays, limits

_MOST_COLUMNS_LISTED = 12  # in a message
_SETTINGS = "_settings"  # in a row for each cell, every prefix has a column that ends in this
_AIS = "ais_"  # the prefix of the measures of a cell's AIS site


def hint(wanted: str, frame: pd.DataFrame, results: Sequence[aisid.Result]) -> str:
    """Name the right column. `results` are those that the table was made of, if any."""
    names = list(frame.columns)
    advice = (
        _under_another_name(wanted, names)
        or _of_whole_cells(wanted, results)
        or _with_the_same_words(wanted, names)
    )
    if of_delays := delays.hint(frame, wanted):
        return f"{of_delays} {advice}".strip()
    if advice:
        return advice
    if nearest := difflib.get_close_matches(wanted, names, n=3, cutoff=0.5):
        return f"Nearest: {', '.join(nearest)}."
    return f"It has {_listed(names)}."


def of_neurites(wanted: str, columns: Sequence[str], results: Sequence[aisid.Result]) -> str:
    """Say how to average a cell's neurites, if those are what tells these columns apart."""
    kind, _, measure = wanted.casefold().partition("_")
    neurites = {result.place.neurite for result in results if result.kind == kind}
    headings = [f"{kind} {neurite} {measure}" for neurite in neurites]
    if not set(columns) <= {re.sub(r"\W+", "_", heading).casefold() for heading in headings}:
        return ""
    return f"To average each cell's neurites, name {measure} and give --by site --repeats."


def _under_another_name(wanted: str, names: Sequence[str]) -> str:
    """Look for the measure with a prefix added, changed or taken away."""
    words = wanted.casefold().split("_")
    for n_dropped in range(len(words)):
        measure = "_".join(words[n_dropped:])
        if prefixed := _with_a_prefix(measure, names):
            return (
                f"Did you mean {_listed(prefixed, ' or ')}? With a row for each cell, the name of "
                f"a measure begins with its kind of result, or with {_AIS} for the AIS site."
            )
        if bare := aisid.plugin.matching_names(measure, names):
            advice = _how_to_choose_rows(words[0], names)
            return f"Did you mean {_listed(bare, ' or ')}? {advice}".strip()
    return ""


def _with_a_prefix(measure: str, names: Sequence[str]) -> list[str]:
    """The columns that hold this very measure: ais_sink_uv for sink_uv, not ais_early_sink_uv."""
    prefixes = [name.removesuffix("settings") for name in names if name.endswith(_SETTINGS)]
    found = []
    for prefix in dict.fromkeys([_AIS, *prefixes]):
        measures = [name.removeprefix(prefix) for name in names if name.startswith(prefix)]
        found += [prefix + name for name in aisid.plugin.matching_names(measure, measures)]
    return found


def _with_the_same_words(wanted: str, names: Sequence[str]) -> str:
    """Offer the columns that have every word of `wanted`, such as each segment's delay."""
    words = set(wanted.casefold().replace("_", " ").split())
    found = [name for name in names if words <= set(name.casefold().split("_"))]
    measures = [name for name in found if not limits.is_an_end(name, found)]
    if not (words and measures):
        return ""
    return f"Did you mean {_listed(measures, ' or ')}?"


def _how_to_choose_rows(first_word: str, names: Sequence[str]) -> str:
    """A prefix chose some results. Without it, the same column holds those of all the others."""
    if "kind" not in names:
        return ""
    advice = "With a row for each site or other result, the name of a measure has no prefix."
    if f"{first_word}_" == _AIS:
        return f"{advice} To keep only the sites on the AIS, add --where verdict=ais."
    return f"{advice} To keep one kind of result, add --where kind=KIND."


def _of_whole_cells(wanted: str, results: Sequence[aisid.Result]) -> str:
    measures = {name for result in results if result.kind == "cell" for name in result.measures}
    if found := aisid.plugin.matching_names(wanted, sorted(measures)):
        return (
            f"{found[0]} is a measure of a whole cell, so it needs a row for each cell: --by cell."
        )
    return ""


def _listed(names: Sequence[str], separator: str = ", ") -> str:
    shown = separator.join(names[:_MOST_COLUMNS_LISTED])
    if len(names) > _MOST_COLUMNS_LISTED:
        return f"{shown} and {len(names) - _MOST_COLUMNS_LISTED} more"
    return shown
