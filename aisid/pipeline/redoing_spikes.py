"""Measure the shape of the spike again, as a stored result says that it was measured."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from aisid.data.result import Result
from aisid.pipeline.locating import Locate
from aisid.pipeline.measuring import shape_of
from aisid.pipeline.reading import read
from aisid.pipeline.stored_settings import (
    Changes,
    channel_choice,
    member_of,
    options_of,
    require_same_channels,
    shared_selection,
)


def redo_spikes(old: Result, changes: Changes, locate: Locate) -> Callable[[], list[Result]]:
    return partial(_spikes_again, old, locate(old.inputs[0]), changes)


def _spikes_again(old: Result, file: Path, changes: Changes) -> list[Result]:
    shared = shared_selection(old.inputs)
    options = options_of(old, shared, changes)
    member = member_of(old.inputs[0], file, shared, changes)
    recording = read(file, series=member.series, rate_hz=options.rate_hz)
    recording = recording.select(sweeps=options.sweeps, from_s=options.from_s, to_s=options.to_s)
    recording = recording.select(**vars(member.selection))
    vm = changes.get("vm", channel_choice(old.settings.get("vm"), [recording]))
    new = shape_of(recording, replace(options, vm=vm))
    require_same_channels(new, old, changes)
    return [new]
