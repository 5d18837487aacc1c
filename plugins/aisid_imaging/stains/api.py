"""`measure_stain`, the public function behind `aisid stain`."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal

from numpy.typing import ArrayLike

import aisid
from aisid_imaging import arguments, provenance
from aisid_imaging.arguments import File
from aisid_imaging.estimates import Array
from aisid_imaging.images.paths import Paths, beside, gather_lines, path_files
from aisid_imaging.stains import pictures
from aisid_imaging.stains.limits import Criterion, limits
from aisid_imaging.stains.profiles import is_table, read_profiles
from aisid_imaging.words import Projection


def measure_stain(
    image: File | Array,
    paths: Paths = (),
    *,
    trace: Sequence[ArrayLike] = (),
    paths_in_um: bool = False,
    pixel_um: float | None = None,
    channels: Mapping[int, str] | None = None,
    projection: Literal["max", "mean"] = "max",
    level: float = 0.1,
    smooth_um: float = 3.0,
    soma: Sequence[float] | None = None,
    soma_channel: int = 1,
    dataset: str | None = None,
) -> aisid.Results:
    """Find where the AIS starts and ends in a stain, as `aisid stain` does.

    Parameters
    ----------
    image
        An image file, a table from ImageJ's Plot Profile, or an array of rows × columns or of
        channels × rows × columns.
    paths
        Files of paths along axons, or a mapping from names to points × (x, y), in pixels. Without
        these or `trace`, the ROI file of the image's name serves.
    trace
        Pairs of points (x, y), in pixels. A path follows the neurite between each pair.
    paths_in_um
        Whether the coordinates of `paths` are in µm, where a file does not state their unit.
    pixel_um
        The width of a pixel, in µm. By default the file tells.
    channels
        The marker of each channel to measure, counted from 1. By default all are measured.
    projection
        How to flatten a z-stack.
    level
        The share of the peak brightness at which the AIS ends, between 0 and 1.
    smooth_um
        The width of the sliding mean along the path, in µm.
    soma
        The x and y of a pixel in the soma, whose area is then measured.
    soma_channel
        The channel that fills the soma, counted from 1.
    dataset
        The image to read, in a file that holds several.

    Returns
    -------
    Results
        One result for each path and marker, and a last one for the soma if that was asked for.

    Raises
    ------
    UsageError
        If an argument is out of range, or an array has the wrong shape.
    InputError
        If a file cannot be read, the scale is unknown, a channel does not exist, or a path is
        missing or off the image.

    Examples
    --------
    >>> from aisid_imaging import measure_stain
    >>> (stain,) = measure_stain("stain.tif", "axon.csv", channels={2: "AnkG"})
    >>> round(stain.start_um.value), round(stain.end_um.value)
    (13, 51)
    """
    arguments.check_choice("projection", projection, Projection)
    arguments.check_positive(pixel_um=pixel_um)
    criterion = Criterion(level=level, smooth_um=smooth_um)
    source = arguments.array_or_path(image)
    if isinstance(source, Path) and is_table(source):
        profiles = read_profiles(source, pixel_um)
        results = [limits(profile, criterion, source.stem) for profile in profiles]
        results = provenance.with_settings(results, {"pixel_um": pixel_um})
        return provenance.with_source(results, _hashed(source), dataset)

    file = source if isinstance(source, Path) else Path(provenance.ARRAY)
    picture = _picture(source, file.name, projection=projection, dataset=dataset, pixel_um=pixel_um)
    markers = pictures.choose_channels(channels or {}, len(picture.channels), file.name)
    paths = _paths_of_stain(paths, trace, file)
    results = []
    if paths or len(trace) or soma is None:
        lines = gather_lines(
            paths,
            trace,
            picture.channels[list(markers)].sum(axis=0),
            name=file.name,
            pixel_um=picture.pixel_um,
            in_um=paths_in_um,
            aspect=picture.aspect,
        )
        results = pictures.along_lines(picture, lines, markers, criterion=criterion)
        recorded = provenance.of_paths(paths, lines, trace=trace, in_um=paths_in_um)
        results = provenance.with_settings(results, recorded | provenance.of_channels(channels))
    if soma is not None:
        results.append(_soma(picture, soma, soma_channel, file.name))
    return provenance.with_source(
        _of_picture(results, picture, projection), _hashed(source), dataset
    )


def measure_soma(
    image: Path,
    xy: Sequence[float],
    *,
    channel: int,
    projection: str,
    pixel_um: float,
    dataset: str | None,
) -> aisid.Results:
    """Measure only the soma, as `measure_stain` does, whatever paths lie beside the image."""
    picture = _picture(image, image.name, projection=projection, dataset=dataset, pixel_um=pixel_um)
    results = [_soma(picture, xy, channel, image.name)]
    return provenance.with_source(
        _of_picture(results, picture, projection), _hashed(image), dataset
    )


def _picture(
    image: Path | Array, name: str, *, projection: str, dataset: str | None, pixel_um: float | None
) -> pictures.Picture:
    picture = pictures.read_picture(image, projection, dataset)
    return picture._replace(pixel_um=arguments.pixel_um(pixel_um, picture.pixel_um, name))


def _soma(picture: pictures.Picture, xy: Sequence[float], channel: int, name: str) -> aisid.Result:
    (filled,) = pictures.choose_channels({channel: ""}, len(picture.channels), name)
    return pictures.of_the_soma(picture, filled, xy)


def _of_picture(
    results: list[aisid.Result], picture: pictures.Picture, projection: str
) -> list[aisid.Result]:
    settings = {"projection": projection, "pixel_um": picture.pixel_um, "aspect": picture.aspect}
    return provenance.with_settings(results, settings)


def _paths_of_stain(
    paths: Paths, trace: Sequence[ArrayLike], image: Path
) -> list[Path] | Mapping[str, ArrayLike]:
    """Where no path is given or traced, look for a file of paths beside the image."""
    given = path_files(paths)
    if given or len(trace):
        return given
    return beside(image)


def _hashed(image: Path | Array) -> aisid.plugin.Source:
    if isinstance(image, Path):
        return aisid.plugin.Source.of(image)
    return aisid.plugin.Source(provenance.ARRAY, hashlib.sha256(image.tobytes()).hexdigest())
