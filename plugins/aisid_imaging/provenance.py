"""The settings that name a result's other inputs, so that it can be made again.

A file is recorded by its name and its hash. Its folder is left out, since a result does not become
another when its files move.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import aisid
from aisid_imaging.images.lines import Line

ARRAY = "array"  # stands for the file's name where there is no file


def of_file(file: Path | None) -> dict[str, str] | None:
    if file is None:
        return None
    return {"name": file.name, "sha256": aisid.plugin.Source.of(file).sha256}


def of_paths(
    paths: Sequence[Path] | Mapping[str, ArrayLike],
    lines: Sequence[Line],
    *,
    trace: Sequence[ArrayLike],
    in_um: bool,
) -> dict[str, Any]:
    """Describe the paths. Those given as points are kept as given, followed by any traced ones."""
    settings: dict[str, Any] = {"trace": [_as_flag(ends) for ends in trace] or None}
    if isinstance(paths, Mapping):
        points = {str(name): np.asarray(given, float).tolist() for name, given in paths.items()}
        traced = {line.name: line.corners.tolist() for line in lines[len(paths) :]}
        return settings | {"paths": points | traced, "path_files": [], "paths_in_um": in_um}
    return settings | {"path_files": [of_file(file) for file in paths], "paths_in_um": in_um}


def of_channels(markers: Mapping[int, str] | None) -> dict[str, Any]:
    """Keep each channel with its marker as a pair, since the keys of JSON are text."""
    if not markers:
        return {"channels": None}
    return {"channels": [[number, marker] for number, marker in markers.items()]}


def of_step(step_um: float | None) -> dict[str, float]:
    """Only a step that the user gave is a setting. The files tell any other again."""
    if step_um is None:
        return {}
    return {"step_um": step_um}


def _as_flag(ends: ArrayLike) -> str:
    numbers = [np.format_float_positional(float(value), trim="-") for value in np.ravel(ends)]
    return "{},{}:{},{}".format(*numbers)


def with_settings(results: list[aisid.Result], more: Mapping[str, Any]) -> list[aisid.Result]:
    return [replace(result, settings={**result.settings, **more}) for result in results]


def with_source(
    results: list[aisid.Result], source: aisid.plugin.Source, dataset: str | None = None
) -> aisid.Results:
    """Record the input of each result, and which part of that it describes."""
    recorded = []
    for result in results:
        part = " ".join(filter(None, (dataset, result.label)))
        recorded.append(replace(result, inputs=(replace(source, part=part),)))
    return aisid.Results(recorded)
