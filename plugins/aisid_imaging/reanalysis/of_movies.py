"""Make the results of `aisid speed` again."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import aisid
from aisid_imaging.images.opening import SUFFIXES
from aisid_imaging.movies.api import measure_speed
from aisid_imaging.reanalysis import runs
from aisid_imaging.words import Indicator, Kind

# The settings that are arguments of `measure_speed` as they stand.
_ARGUMENTS = (
    "pixel_um",
    "frame_ms",
    "offset",
    "shutter",
    "row_us",
    "middle_row",
    "column_us",
    "ais_um",
    "soma",
    "method",
    "arrival",
    "width_px",
    "filter_px",
    "shape",
    "dataset",
    "channel",
    "axes",
    "patch_start_ms",
    "vm",
)
_NAMING_FILES = ("files", "patch_file", "branches_file", "first_frame")
_INDICATORS = {1: Indicator.BRIGHTENS.value, -1: Indicator.DIMS.value, None: None}
_ALIKE = 0.99  # the correlation of two means of one movie, whichever frames they sample
_SAME_PLACE_PX = 3.0  # half the band along a path, within which its stretches may settle


def plan(
    result: aisid.Result,
    related: Sequence[aisid.Result],
    changes: Mapping[str, Any],
    locate: runs.Locate,
) -> runs.Job | bool:
    """Find the files of a movie, and return the function that makes it and its speeds."""
    together = runs.made_together(result, related)
    if runs.key_of(result) != runs.key_of(together[0]):
        return False
    settings = result.settings
    if not _is_complete(result):
        with runs.advising("speed", result):
            _refuse_unrecorded(together)
    arguments = {name: settings[name] for name in _ARGUMENTS if name in settings}
    arguments["indicator"] = _INDICATORS[settings.get("sign")]
    arguments["movie"] = _find_movie(result, locate)
    arguments["patch"] = runs.find(settings.get("patch_file"), locate)
    arguments["branches"] = runs.find(settings.get("branches_file"), locate)
    if arguments["patch"] and "vm" in changes:
        arguments["vm"] = changes["vm"]
    return partial(_again, together, arguments, runs.find_paths(_path_files(result), locate))


def _is_complete(result: aisid.Result) -> bool:
    """Whether the settings hold every argument. An archived result may have only some."""
    return "path_files" in result.settings


def _path_files(result: aisid.Result) -> list[dict[str, str]]:
    if _is_complete(result):
        return result.settings["path_files"]
    files = result.settings.get("files") or {}
    return [{"name": name, "sha256": sha256} for name, sha256 in files.items()]


def _refuse_unrecorded(together: Sequence[aisid.Result]) -> None:
    if together[0].settings.get("spikes_from") == "patch":
        raise aisid.InputError(
            "The --patch-start-ms and --vm of its patch recording are not known."
        )
    if any(_has_supplied_measures(old) for old in together if old.kind == Kind.SPEED):
        raise aisid.InputError("The table that --branches gave is not known.")


def _has_supplied_measures(speed: aisid.Result) -> bool:
    """Supplied measures follow the diameter, or take its place without an interval."""
    name, last = list(speed.measures.items())[-1]
    return name != "diameter_um" or (last.value is not None and last.interval is None)


def _find_movie(result: aisid.Result, locate: runs.Locate) -> Path:
    """A folder of frames is found by its first frame, and checked as a whole when it is read."""
    source = result.inputs[0]
    if first := result.settings.get("first_frame"):
        frame = aisid.plugin.Source(str(Path(source.path, first["name"])), first["sha256"])
        return locate(frame).parent
    place = Path(source.path)
    if place.is_dir():
        return place
    if _is_complete(result) or place.suffix.lower() in SUFFIXES:
        return locate(source)
    with runs.advising("speed", result):
        raise aisid.InputError(f"Its folder of frames is no longer at {place}.")


def _again(
    together: list[aisid.Result], arguments: dict[str, Any], files: list[runs.PathFile]
) -> list[aisid.Result]:
    first = together[0]
    with runs.advising("speed", first):
        with runs.path_arguments(first.settings, files) as paths:
            movie, *speeds = measure_speed(**arguments, **paths)
        if movie.inputs[0].sha256 != first.inputs[0].sha256:
            raise aisid.InputError(f"The frames in {arguments['movie']} have changed.")
        return [_checked(old, _counterpart(old, movie, speeds)) for old in together]


def _counterpart(
    old: aisid.Result, movie: aisid.Result, speeds: Sequence[aisid.Result]
) -> aisid.Result:
    if old.kind == Kind.MOVIE:
        return runs.named_as(old, movie)
    return runs.counterpart(old, speeds)


def _checked(old: aisid.Result, new: aisid.Result) -> aisid.Result:
    """Keep the old names of the files; or, if settings were missing, see that none mattered."""
    if _is_complete(old):
        old_names = {name: old.settings[name] for name in _NAMING_FILES}
        return replace(new, settings={**new.settings, **old_names})
    if not _has_the_same_layout(old, new):
        raise aisid.InputError("It was made with --axes or --path-um, which are not recorded.")
    return new


def _has_the_same_layout(old: aisid.Result, new: aisid.Result) -> bool:
    """Whether the picture is the same, or the path has the same ends."""
    if old.kind == Kind.MOVIE:
        before, now = (movie.traces["image"].values for movie in (old, new))
        return before.shape == now.shape and np.corrcoef(before.ravel(), now.ravel())[0, 1] > _ALIKE
    return np.allclose(_ends_px(old), _ends_px(new), rtol=0, atol=_SAME_PLACE_PX)


def _ends_px(speed: aisid.Result) -> list[list[float]]:
    along = speed.tables["along"]
    return [[along["x_px"][end], along["y_px"][end]] for end in (0, -1)]
