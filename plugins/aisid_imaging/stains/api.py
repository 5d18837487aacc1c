"""`measure_stain`, the public function behind `aisid stain`."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Literal

from numpy.typing import ArrayLike

import aisid
from aisid_imaging import arguments, provenance
from aisid_imaging.arguments import File
from aisid_imaging.estimates import Array
from aisid_imaging.images.lines import Line
from aisid_imaging.images.paths import Paths, beside, given_lines, path_files, with_traced
from aisid_imaging.images.placing import Voxel, in_pixels
from aisid_imaging.images.tracing import Box, Depth
from aisid_imaging.stains import fields, measuring, pictures
from aisid_imaging.stains.intensities import with_ratios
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
    step_um: float | None = None,
    channels: Mapping[int, str] | None = None,
    reference: str | None = None,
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
        An image file, a table from ImageJ's Plot Profile, or an array of rows × columns, of
        channels × rows × columns, or of channels × planes × rows × columns.
    paths
        Files of paths along axons, or a mapping from names to points × (x, y) or (x, y, z), in
        pixels and planes from 0. Without these or `trace`, the file of the image's name serves.
    trace
        Pairs of points (x, y), in pixels. A path follows the neurite between each pair, through
        the depth of a stack.
    paths_in_um
        Whether the coordinates of `paths` are in µm, where a file does not state their unit.
    pixel_um
        The width of a pixel, in µm. By default the file tells.
    step_um
        The distance between the planes of a z-stack, in µm. By default the file tells.
    channels
        The marker of each channel to measure, counted from 1. By default all are measured.
    reference
        The marker within whose limits the others are measured against it. By default it is the
        first of `channels`, if those are several.
    projection
        How to flatten a z-stack, or the thin layer around a path that has depth.
    level
        The share of the peak brightness at which the AIS ends, between 0 and 1.
    smooth_um
        The width of the sliding mean along the path, in µm.
    soma
        The x and y of a pixel in the soma, whose area is then measured.
    soma_channel
        The channel that fills the soma, counted from 1.
    dataset
        The image to read, in a file that holds several: its name, or its number on an axis, as in
        ``"time=2"`` or ``"position=3,time=2"``.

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
    arguments.check_positive(pixel_um=pixel_um, step_um=step_um)
    criterion = Criterion(level=level, smooth_um=smooth_um)
    source = arguments.array_or_path(image)
    if isinstance(source, Path) and is_table(source):
        results = _against(_of_table(source, pixel_um, criterion), reference, source.name)
        return provenance.with_source(results, _hashed(source), dataset)

    file = source if isinstance(source, Path) else Path(provenance.ARRAY)
    axes = pictures.read_axes(source, dataset)
    n_channels = axes.sizes.get(fields.CHANNEL, 1)
    markers = pictures.choose_channels(channels, n_channels, file.name)
    paths = _paths_of_stain(paths, trace, file)
    has_points = bool(len(trace)) or soma is not None
    if reference is None and len(channels or ()) > 1:
        reference = next(iter(markers.values()))
    results = []
    for part, field, given in _shares(paths, axes, dataset, has_points=has_points):
        picture = _picture(
            source, file.name, projection=projection, dataset=part, pixel_um=pixel_um
        )
        picture = picture._replace(step_um=_step_um(step_um, picture, given))
        found = []
        if given or len(trace) or soma is None:
            lines = _lines(picture, given, trace, list(markers), name=file.name, in_um=paths_in_um)
            recorded = provenance.of_paths(paths, lines, trace=trace, in_um=paths_in_um)
            recorded |= provenance.of_channels(channels) | provenance.of_step(step_um)
            lines = fields.named_after(field, lines)
            found = measuring.along_lines(picture, lines, markers, criterion=criterion)
            found = provenance.with_settings(_against(found, reference, file.name), recorded)
        if soma is not None:
            found.append(_soma(picture, soma, soma_channel, name=file.name, field=field))
        results += _of_picture(found, picture, projection)
    return provenance.with_source(results, _hashed(source), dataset)


def _of_table(table: Path, pixel_um: float | None, criterion: Criterion) -> list[aisid.Result]:
    profiles = read_profiles(table, pixel_um)
    results = [limits(profile, criterion, table.stem) for profile in profiles]
    return provenance.with_settings(results, {"pixel_um": pixel_um})


def _against(stains: list[aisid.Result], reference: str | None, name: str) -> list[aisid.Result]:
    if reference is None:
        return stains
    return provenance.with_settings(with_ratios(stains, reference, name), {"reference": reference})


def _shares(
    paths: Sequence[Path] | Mapping[str, ArrayLike],
    axes: fields.Axes,
    dataset: str | None,
    *,
    has_points: bool,
) -> Iterator[tuple[str, fields.Field, list[Line]]]:
    """Each field to measure, after the dataset that names it and before the lines on it."""
    name, chosen = fields.read_dataset(dataset)
    if has_points:  # those of --trace and --soma do not say which field they are on
        axes.check(chosen)
    for field, lines in fields.share_out(given_lines(paths), axes, chosen) or [(chosen, [])]:
        yield fields.as_dataset(name, field), field, lines


def _step_um(given: float | None, picture: pictures.Picture, lines: Sequence[Line]) -> float | None:
    """The user's step between planes; or the image's; or the one that a tracer recorded of it."""
    if stated := given or picture.step_um:
        return stated
    for line in lines:
        if line.drawn.voxel_um is not None and line.drawn.z is not None and line.drawn.z.any():
            return float(line.drawn.voxel_um[2])
    return None


def _lines(
    picture: pictures.Picture,
    given: Sequence[Line],
    trace: Sequence[ArrayLike],
    channels: list[int],
    *,
    name: str,
    in_um: bool,
) -> list[Line]:
    """The given lines on the picture, and then those that are traced on the sum of `channels`."""
    voxel = Voxel(picture.pixel_um, picture.aspect, picture.step_um)
    given = [in_pixels(line, voxel, in_um=in_um, with_depth=True) for line in given]
    depth = None
    if picture.n_planes > 1 and picture.step_um:
        depth = Depth(partial(_summed, picture, channels), picture.step_um)
    image = picture.channels[channels].sum(axis=0)
    return with_traced(given, trace, image, name=name, voxel=voxel, depth=depth)


def _summed(picture: pictures.Picture, channels: list[int], box: Box) -> Array:
    total = picture.planes(channels[0])[:, *box]
    for channel in channels[1:]:
        total = total.astype("f4", copy=False)
        total += picture.planes(channel)[:, *box]
    return total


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
    _, field = fields.read_dataset(dataset)
    results = [_soma(picture, xy, channel, name=image.name, field=field)]
    return provenance.with_source(
        _of_picture(results, picture, projection), _hashed(image), dataset
    )


def _picture(
    image: Path | Array, name: str, *, projection: str, dataset: str | None, pixel_um: float | None
) -> pictures.Picture:
    picture = pictures.read_picture(image, projection, dataset)
    return picture._replace(pixel_um=arguments.pixel_um(pixel_um, picture.pixel_um, name))


def _soma(
    picture: pictures.Picture, xy: Sequence[float], channel: int, *, name: str, field: fields.Field
) -> aisid.Result:
    (filled,) = pictures.choose_channels({channel: ""}, len(picture.channels), name)
    return measuring.of_the_soma(picture, filled, xy, label=fields.labelled("soma", field))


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
