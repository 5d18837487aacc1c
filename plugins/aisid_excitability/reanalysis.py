"""Make a result again, from its files and its settings."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

import numpy as np

import aisid
from aisid_excitability.api import change_of_half_width, measure_steps, selected_samples
from aisid_excitability.stimulus import FROM_FLAGS
from aisid_excitability.words import Kind

_CORRECTIONS = ("vm_scale", "bridge_mohm", "junction_mv")
_STEPS = ("start_ms", "stop_ms", "first_pa", "step_pa")
# One piece of `Source.part`, as `aisid.read` and `Recording.select` write it.
_SERIES = re.compile(r"series (\d+)")
_SELECTION = re.compile(r"(?:sweeps ([\d,-]+))? ?(?:from (\S+) s)? ?(?:to (\S+) s)?")


def plan(
    result: aisid.Result, changes: Mapping[str, Any], locate: Callable[[aisid.plugin.Source], Path]
) -> Callable[[], list[aisid.Result]] | None:
    """Find the files of a result, and return the function that analyses them."""
    if not result.inputs or not all(map(_is_a_file, result.inputs)):
        return None
    files = [locate(source) for source in result.inputs]
    return partial(_again, result, files, dict(changes))


def _is_a_file(source: aisid.plugin.Source) -> bool:
    """Arrays have only a name. A file has its whole path, perhaps that of another system."""
    return PurePosixPath(source.path).is_absolute() or PureWindowsPath(source.path).is_absolute()


def _again(old: aisid.Result, files: list[Path], changes: Mapping[str, Any]) -> list[aisid.Result]:
    try:
        new = _measure(old, files, changes)
    except aisid.InputError as error:
        raise aisid.InputError(
            f"{old.label} cannot be analysed again from what the archive records. {error} "
            f"Run aisid excitability on {files[0].name} again."
        ) from error
    return [replace(new, label=old.label)]


def _measure(old: aisid.Result, files: list[Path], changes: Mapping[str, Any]) -> aisid.Result:
    asked = {**old.settings, **changes}
    corrections = {name: asked[name] for name in _CORRECTIONS if name in asked}
    recording = _read(files[0], old.inputs[0].part, old.settings)
    vm = _vm(recording, old.settings, changes)
    if old.kind == Kind.EXCITABILITY:
        return measure_steps(recording, vm=vm, **corrections, **_given_steps(old))
    # Without the setting `before`, the earlier recording has its Vm on the channel of that name.
    of_before = old.settings.get("before", {"vm": old.settings["vm"]})
    before = _read(files[1], old.inputs[1].part, of_before)
    before_vm = _vm(before, of_before, changes)
    return change_of_half_width(before, recording, before_vm=before_vm, after_vm=vm, **corrections)


def _read(file: Path, part: str, settings: Mapping[str, Any]) -> aisid.Recording:
    """Read the same series of a file, and select the same sweeps and span."""
    pieces = [piece for piece in part.split(", ") if piece]
    series = None
    if pieces and (match := _SERIES.fullmatch(pieces[0])):
        series = int(match[1])
        del pieces[0]
    recording = aisid.read(file, series=series, rate_hz=settings.get("rate_hz"))
    for piece in pieces:
        recording = _select(recording, piece)
    if settings.get("selected_samples") not in (None, selected_samples(recording)):
        raise aisid.InputError(f"The times in its selection ({recording.selection}) are rounded.")
    return recording


def _select(recording: aisid.Recording, words: str) -> aisid.Recording:
    match = _SELECTION.fullmatch(words)
    if not match:
        raise aisid.InputError(f"It was made from a part of the file that is not known: {words}.")
    sweeps, from_s, to_s = match.groups()
    return recording.select(sweeps=sweeps, from_s=_number(from_s), to_s=_number(to_s))


def _number(text: str | None) -> float | None:
    return None if text is None else float(text)


def _vm(
    recording: aisid.Recording, settings: Mapping[str, Any], changes: Mapping[str, Any]
) -> int | str | None:
    """Choose the same channel. That is done by its number, since a name may itself be a number."""
    if "vm" in changes:
        return changes["vm"]
    if "vm_choice" in settings:
        return settings["vm_choice"]
    names = [channel.name for channel in recording.channels]
    n_named = names.count(settings["vm"])
    if n_named != 1:
        raise aisid.InputError(f"{recording.name} has {n_named} channels named {settings['vm']!r}.")
    return names.index(settings["vm"])


def _given_steps(old: aisid.Result) -> dict[str, Any]:
    """The steps that the user described, if the file did not."""
    if old.settings.get("steps_from") != FROM_FLAGS:
        return {}
    settings = dict(old.settings)
    if "step_pa" not in settings:
        settings |= _currents_in_table(old)
    return {name: settings[name] for name in _STEPS}


def _currents_in_table(old: aisid.Result) -> dict[str, float]:
    """Where the settings lack the currents, the table of steps has that of each sweep."""
    steps = {**old.tables.get("steps", {}), **old.tables.get("_steps", {})}
    if len(steps.get("sweep", ())) < 2:
        raise aisid.InputError("The currents that --first-pa and --step-pa gave are not recorded.")
    step_pa, first_pa = np.polyfit(steps["sweep"], steps["current_pa"], 1)
    # Nobody types more digits than these; the rest is the fit's own rounding.
    return {"first_pa": round(float(first_pa), 6), "step_pa": round(float(step_pa), 6)}
