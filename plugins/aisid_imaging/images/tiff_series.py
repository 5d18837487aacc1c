"""Which of the series in a TIFF file is the image, and what its axes stand for."""

from __future__ import annotations

import io
import math
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import aisid

# tifffile's letters, where they are not those of `Stack`: samples, wavelengths, a plain sequence,
# stage positions, and the angles, lifetimes, exposures and events of one place.
_LETTERS = str.maketrans("SEIRAHLV", "CCQPVVVV")
_OME_LETTERS = str.maketrans("RP", "MV")  # there they are tiles and phases
_NO_SPECIMEN = ("label", "macro", "overview", "thumbnail")  # the names of a slide's other pictures
_MOST_CHANNELS = 7  # that ImageJ shows in one image


def chosen(path: Path, file: Any, dataset: str | None) -> list[Any]:
    """One series, or several of one form, since a movie may be written in pieces.

    In OME each series is another image, so one must be chosen.
    """
    images = _images(file)
    if len(images) == 1:
        return images
    if dataset is None:
        if pieces := _without_rivals(file, images):
            return pieces
    elif dataset.isdecimal() and 1 <= int(dataset) <= len(images):
        return [images[int(dataset) - 1]]
    raise aisid.InputError(
        f"{path.name} holds {len(images)} images. Choose one by giving its number with --dataset."
    )


def _images(file: Any) -> list[Any]:
    """The series that are neither thumbnails nor pictures of a slide's label."""
    first, *others = file.series
    if file.is_lsm:
        return [first]
    others = [series for series in others if not _is_preview(series)]
    if not file.is_ome:  # a camera's program may add a preview in colour, and not mark it
        others = [series for series in others if series.dtype == first.dtype]
    return [first, *others]


def _is_preview(series: Any) -> bool:
    name = series.name.lower().removesuffix(" image")
    return series.keyframe.is_reduced or name in _NO_SPECIMEN


def _without_rivals(file: Any, images: list[Any]) -> list[Any]:
    """The series that a user means by the file's name alone, or none if that is unclear."""
    # An OME file also lists the images of its sister files.
    stored = [series for series in images if _lies_in(file, series)] or images
    first = stored[0]
    alike = [series for series in stored if series.shape[-2:] == first.shape[-2:]]
    if len(alike) > 1:
        can_be_pieces = not file.is_ome and first.axes.endswith("YX")
        return alike if can_be_pieces else []
    if any(_is_rival(series, first) for series in stored[1:]):
        return []
    return [first]


def _is_rival(series: Any, first: Any) -> bool:
    """A movie has no rival in a snapshot beside it."""
    can_be_movie = bool(set(first.axes) & set("TQI"))
    return series.axes == first.axes or not can_be_movie


def _lies_in(file: Any, series: Any) -> bool:
    return not file.is_ome or any(page is not None and page.parent is file for page in series)


def ome_image(file: Any, series: Any) -> int:
    """A series' place among OME's images. tifffile skips those whose files are absent."""
    place = file.series.index(series)
    n_namesakes = sum(other.name == series.name for other in file.series[:place])
    with suppress(ElementTree.ParseError):
        starts = ElementTree.iterparse(io.StringIO(file.ome_metadata or ""), events=["start"])
        names = (element.get("Name") for _, element in starts if element.tag.endswith("}Image"))
        places = (i for i, name in enumerate(names) if name == series.name)
        return next(islice(places, n_namesakes, None), place)
    return place


def n_planes(series: Any) -> int:
    return math.prod(series.shape[:-2])


def axes(file: Any, series: Any) -> str:
    """The axes of a series, in the letters of `Stack`."""
    letters = series.axes
    if series.kind == "ome":
        letters = letters.translate(_OME_LETTERS)
    if series.kind == "imagej":
        letters = _as_imagej_means(letters, file.imagej_metadata)
    return letters.translate(_LETTERS)


def _as_imagej_means(letters: str, stated: dict[str, Any]) -> str:
    """ImageJ calls any plain stack slices, and its users also save depth as frames or channels.

    The step that the file states tells which it is: one in depth, or one in time.
    """
    has_depth = bool(stated.get("spacing"))
    has_interval = bool(stated.get("finterval"))
    if has_depth == has_interval or {"Z", "T"} <= set(letters):
        return letters
    if has_interval:
        return letters.replace("Z", "T")
    is_in_colour = stated.get("mode") in ("composite", "color")
    if letters == "CYX" and stated["channels"] > _MOST_CHANNELS and not is_in_colour:
        return "ZYX"
    return letters.replace("T", "Z")


def sizes(file: Any, pieces: list[Any]) -> list[tuple[str, int]]:
    """The axes besides rows and columns.

    Nothing says that several series show one place, so they never pass for depth. Pictures and
    z-stacks are positions. Other pieces run on in time, with only innermost channels kept apart.
    """
    letters = axes(file, pieces[0])[:-2]
    of_one = list(zip(letters, pieces[0].shape, strict=False))
    if len(pieces) == 1:
        return of_one
    if set(letters) <= set("ZC") and len({(piece.axes, piece.shape) for piece in pieces}) == 1:
        return [("P", len(pieces)), *of_one]
    channels = []
    if letters.endswith("C"):
        channels = [(axis, n) for axis, n in of_one if axis == "C"]
    n_frames = sum(map(n_planes, pieces)) // math.prod(n for _, n in channels)
    return [("T", n_frames), *channels]


def stage_position(file: Any) -> int | None:
    """The position that a Micro-Manager file holds, if it is one of its acquisition's several."""
    if file.series[0].kind != "mmstack":
        return None
    stated = file.micromanager_metadata
    positions = set(stated["IndexMap"][:, 3].tolist())  # after the channel, slice and frame
    has_sisters = int(stated["Summary"].get("Positions", 1)) > 1 or positions != {0}
    if has_sisters and len(positions) == 1:
        return positions.pop()
    return None
