"""Make the results of `aisid stain` again."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

import aisid
from aisid_imaging.images import paths
from aisid_imaging.reanalysis import runs
from aisid_imaging.stains.api import measure_soma, measure_stain
from aisid_imaging.words import Kind

_ARGUMENTS = ("level", "smooth_um", "projection", "pixel_um", "step_um", "reference")


def plan(
    result: aisid.Result, related: Sequence[aisid.Result], locate: runs.Locate
) -> runs.Job | bool:
    """Find the files of a stain or a soma, and return the function that measures them."""
    source = result.inputs[0]
    if result.kind == Kind.SOMA:
        return partial(_soma_again, result, locate(source))
    if "projection" not in result.settings:  # only an image has one
        return partial(_profile_again, result, locate(source))
    if "path_files" not in result.settings:
        return partial(_by_its_profile, result, locate(source))
    together = runs.made_together(result, related)
    together = [other for other in together if _dataset(other) == _dataset(result)]
    if runs.key_of(result) != runs.key_of(together[0]):
        return False
    image = locate(source)
    return partial(_again, together, image, runs.find_paths(result.settings["path_files"], locate))


def _dataset(result: aisid.Result) -> str | None:
    return result.inputs[0].part.removesuffix(result.label).strip() or None


def _path_name(stain: aisid.Result) -> str:
    if not stain.marker:
        return stain.label
    return stain.label.removesuffix(f" {stain.marker}")


def _arguments(old: aisid.Result) -> dict[str, Any]:
    arguments = {name: old.settings[name] for name in _ARGUMENTS if name in old.settings}
    return arguments | {"dataset": _dataset(old)}


def _again(
    together: list[aisid.Result], image: Path, files: list[runs.PathFile]
) -> list[aisid.Result]:
    first = together[0]
    channels = dict(first.settings["channels"] or ())
    with runs.advising("stain", first):
        with runs.path_arguments(first.settings, files) as of_paths:
            stains = measure_stain(image, channels=channels, **of_paths, **_arguments(first))
        return [runs.counterpart(old, stains) for old in together]


def _soma_again(old: aisid.Result, image: Path) -> list[aisid.Result]:
    with runs.advising("stain", old):
        return measure_soma(
            image, old.settings["soma"], channel=old.settings["channel"], **_arguments(old)
        )


def _profile_again(old: aisid.Result, table: Path) -> list[aisid.Result]:
    with runs.advising("stain", old):
        for new in measure_stain(table, **_arguments(old)):
            if new.marker == old.marker:
                place = replace(new.place, neurite=_path_name(old))
                return [replace(runs.named_as(old, new), place=place)]
        raise aisid.InputError(f"The table has no column {old.marker!r}.")


def _by_its_profile(old: aisid.Result, image: Path) -> list[aisid.Result]:
    """Make a stain whose settings name neither its path nor its channel.

    A path beside the image and a channel are taken only if they give the very profile that the
    result holds.
    """
    for file, in_um in product(_likely_path_files(old, image), (False, True)):
        measure = partial(measure_stain, image, file, paths_in_um=in_um, **_arguments(old))
        with suppress(aisid.InputError):  # that file holds no path on this image
            if channel := _channel_with_the_profile(old, measure()):
                channels = {channel: old.marker} if old.marker else None
                return [runs.counterpart(old, measure(channels=channels))]
    with runs.advising("stain", old):
        raise aisid.InputError("Its path is not recorded, and no file beside the image has it.")


def _likely_path_files(old: aisid.Result, image: Path) -> list[Path]:
    """The files beside the image that are called after it, or after the path."""
    neighbours = [file for file in image.parent.iterdir() if file.suffix.lower() in paths.SUFFIXES]
    called_as_path = [file for file in neighbours if file.stem == _path_name(old)]
    return [*paths.beside(image), *sorted(called_as_path)]


def _channel_with_the_profile(old: aisid.Result, stains: Sequence[aisid.Result]) -> int | None:
    """`stains` has each path in each channel, in order. Channels count from 1."""
    brightness = old.tables["profile"]["brightness"]
    on_the_path = [new for new in stains if _path_name(new) == _path_name(old)]
    for channel, new in enumerate(on_the_path, 1):
        other = new.tables["profile"]["brightness"]
        if other.shape == brightness.shape and np.allclose(other, brightness):
            return channel
    return None
