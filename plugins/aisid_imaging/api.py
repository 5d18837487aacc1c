"""The plugin's public functions. docs/python.md describes them."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

import aisid
from aisid_imaging import arguments, provenance
from aisid_imaging.estimates import Array, Resampled
from aisid_imaging.images import redshirt, tiff
from aisid_imaging.images.opening import frames_in
from aisid_imaging.images.paths import Paths, beside, gather_lines, path_files
from aisid_imaging.movies import sampling, timing
from aisid_imaging.movies.analysis import analyse, triggered_average
from aisid_imaging.movies.branches import read_branches
from aisid_imaging.movies.conduction import Course, along_curves, fit_as_published
from aisid_imaging.movies.patch import patch_spikes
from aisid_imaging.movies.reading import Movie, open_movie
from aisid_imaging.movies.request import Request
from aisid_imaging.stains import pictures
from aisid_imaging.stains.limits import Criterion, limits
from aisid_imaging.stains.profiles import is_table, read_profiles
from aisid_imaging.words import Kind, Projection

File = str | PathLike[str]


def measure_speed(
    movie: File | Array,
    paths: Paths = (),
    *,
    trace: Sequence[ArrayLike] = (),
    paths_in_um: bool = False,
    ais_um: tuple[float, float] | None = None,
    soma: Sequence[float] | None = None,
    branches: File | None = None,
    pixel_um: float | None = None,
    frame_ms: float | None = None,
    offset: float = 0.0,
    shutter: Literal["global", "centre-out", "top-down"] | None = None,
    row_us: float | None = None,
    middle_row: float | None = None,
    shape: str | None = None,
    dataset: str | None = None,
    channel: int | None = None,
    axes: str | None = None,
    arrival: Literal["half-rise", "peak"] = "half-rise",
    method: Literal["matched", "published"] = "matched",
    indicator: Literal["brightens", "dims"] | None = None,
    patch: File | None = None,
    patch_start_ms: float = 0.0,
    vm: int | str | None = None,
    width_px: float | None = None,
    filter_px: float | None = None,
    save_average: File | None = None,
    on_progress: Callable[[int, int], object] | None = None,
) -> aisid.Results:
    """Time the spike along neurites in a voltage movie, as `aisid speed` does.

    Parameters
    ----------
    movie
        A file, a folder of TIFFs, or an array of frames × rows × columns.
    paths
        Files of paths along neurites (ImageJ's .roi or .zip, CSV or SWC), or a mapping from names
        to points × (x, y), in pixels.
    trace
        Pairs of points (x, y), in pixels. A path follows the neurite between each pair.
    paths_in_um
        Whether the coordinates of `paths` are in µm, where a file does not state their unit.
    ais_um
        Where the AIS starts and ends on the first path, in µm.
    soma
        The x, y and radius of a circle on the soma, in pixels. Amplitudes are given relative to
        it, and the soma's area is measured.
    branches
        A table of your own measures of each path, such as its diameter, to keep with the results.
    pixel_um
        The width of a pixel, in µm. By default the file tells.
    frame_ms
        The time from one frame to the next, in ms. By default the file tells.
    offset
        The value that the camera gives for a pixel in the dark, in counts.
    shutter
        The order in which the camera exposes its rows.
    row_us
        The delay of a rolling shutter from one row of the movie to the next, in µs.
    middle_row
        The row at which a centre-out shutter starts. By default it is the middle one.
    shape
        The size of each frame in a headerless .bin movie, in pixels, as in "48x130".
    dataset
        The movie to read, in a file that holds several.
    channel
        The channel that holds the movie in a file with several, counted from 1.
    axes
        The order of the movie's axes, as in "YXT", if the file does not state it.
    arrival
        Which moment of the spike to time. Its peak needs frames of 0.3 ms or less.
    method
        How to time the spike: by a matched filter, or as published by Chen et al.
    indicator
        Whether the indicator brightens or dims with a spike. By default the movie tells.
    patch
        A patch recording made with the movie, to take the times of the spikes from.
    patch_start_ms
        The time in the patch recording at which the movie starts, in ms.
    vm
        The Vm channel of the patch recording, or of a RedShirt movie's own inputs.
    width_px
        The width of the band that is read along each path, in pixels. The default is 7, or 5 for
        the published method.
    filter_px
        The SD of a Gaussian blur on each frame, in pixels. The default is 0, or 1 for the
        published method.
    save_average
        A TIFF file to write the spike-triggered average of the movie into.
    on_progress
        A function to call with the number of frames read so far, and the number of all.

    Returns
    -------
    Results
        The result for the movie, and then one for each path.

    Raises
    ------
    UsageError
        If an argument is out of range, or a rolling shutter has no `row_us`.
    InputError
        If a file cannot be read, a scale is unknown, a path is off the image, or the movie shows
        no spikes.

    Examples
    --------
    >>> from aisid_imaging import measure_speed
    >>> movie, axon = measure_speed(
    ...     "movie.tif", "axon.csv", ais_um=(15, 50), shutter="centre-out", row_us=9.74, offset=400
    ... )
    >>> movie.n_spikes.value, round(axon.initiation_um.value), round(axon.axon_um_per_ms.value)
    (25, 40, 292)
    """
    request = Request(
        pixel_um=pixel_um,
        frame_ms=frame_ms,
        offset=offset,
        shutter=shutter,
        row_us=row_us,
        middle_row=middle_row,
        ais_um=ais_um,
        soma=soma,
        indicator=indicator,
        method=method,
        arrival=arrival,
        width_px=width_px,
        filter_px=filter_px,
    )
    request.check()
    paths = path_files(paths)
    with (
        open_movie(_array_or_path(movie), channel, axes, shape=shape, dataset=dataset) as film,
        ThreadPoolExecutor() as threads,
    ):
        if save_average:
            tiff.check_replaceable(Path(save_average), film.path)
        settings = request.settings_for(film)
        first_look = sampling.look(film, offset)
        lines = gather_lines(
            paths,
            trace,
            first_look.image,
            name=film.path.name,
            pixel_um=settings.pixel_um,
            in_um=paths_in_um,
            aspect=film.aspect,
        )
        known_frames = vm_trace = None
        if patch_file := _patch_file(patch, vm, film):
            known_frames, vm_trace = patch_spikes(
                patch_file,
                vm=vm,
                start_ms=patch_start_ms,
                frame_ms=settings.frame_ms,
                n_frames=film.shape[0],
            )
        supplied = read_branches(Path(branches), lines) if branches else None
        hashing = threads.submit(film.source)  # it takes as long as all the rest
        analysis = analyse(
            film,
            first_look,
            lines,
            settings,
            known_frames=known_frames,
            vm=vm_trace,
            branches=supplied,
            on_progress=on_progress,
        )
        if save_average:
            average = triggered_average(film, analysis)
            tiff.write_average(
                Path(save_average), average, pixel_um=settings.pixel_um, frame_ms=settings.frame_ms
            )
    recorded = {
        **provenance.of_paths(paths, lines, trace=trace, in_um=paths_in_um),
        "patch_file": provenance.of_file(patch_file),
        "patch_start_ms": patch_start_ms,
        "vm": vm,
        "branches_file": provenance.of_file(Path(branches) if branches else None),
        "first_frame": provenance.of_file(_first_frame(film)),
        "shape": shape,
        "dataset": dataset,
        "channel": channel,
        "axes": axes,
    }
    recorded["files"] = _hashes_by_name([*recorded["path_files"], recorded["patch_file"]])
    return _with_source(_with_settings(analysis.results, recorded), hashing.result())


def _patch_file(patch: File | None, vm: int | str | None, movie: Movie) -> Path | None:
    """A RedShirt movie is its own patch recording, if a Vm channel is named."""
    if patch:
        return Path(patch)
    if vm is not None and movie.path.suffix.lower() in redshirt.SUFFIXES:
        return movie.path
    return None


def _first_frame(movie: Movie) -> Path | None:
    """The file by which a folder of frames can be found again."""
    if movie.in_memory or not movie.path.is_dir():
        return None
    return frames_in(movie.path)[0]


def _hashes_by_name(files: Sequence[Mapping[str, str] | None]) -> dict[str, str] | None:
    return {file["name"]: file["sha256"] for file in files if file} or None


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
    source = _array_or_path(image)
    if isinstance(source, Path) and is_table(source):
        profiles = read_profiles(source, pixel_um)
        results = [limits(profile, criterion, source.stem) for profile in profiles]
        results = _with_settings(results, {"pixel_um": pixel_um})
        return _with_source(results, _hashed(source), dataset)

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
        results = _with_settings(results, recorded | provenance.of_channels(channels))
    if soma is not None:
        results.append(_soma(picture, soma, soma_channel, file.name))
    return _with_source(_of_picture(results, picture, projection), _hashed(source), dataset)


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
    return _with_source(_of_picture(results, picture, projection), _hashed(image), dataset)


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
    return _with_settings(results, settings)


def _paths_of_stain(
    paths: Paths, trace: Sequence[ArrayLike], image: Path
) -> list[Path] | Mapping[str, ArrayLike]:
    """Where no path is given or traced, look for a file of paths beside the image."""
    given = path_files(paths)
    if given or len(trace):
        return given
    return beside(image)


def time_arrivals(brightness: ArrayLike, spike_ms: ArrayLike, frame_ms: float) -> Array:
    """Find when a spike reaches each place along a neurite, as `measure_speed` times it.

    Parameters
    ----------
    brightness
        Spikes × frames × places, in any unit that rises with the spike. The places are evenly
        spaced along one neurite, and have little noise.
    spike_ms
        Roughly when each spike peaks, in ms from its first frame.
    frame_ms
        The time from one frame to the next, in ms.

    Returns
    -------
    ndarray
        The arrival at each place, in ms from a common zero.

    Examples
    --------
    Ten spikes each take 0.4 ms to pass 41 places.

    >>> import numpy as np
    >>> from aisid_imaging import time_arrivals
    >>> spike_ms = np.linspace(1.9, 2.0, 10)
    >>> time_ms = 0.1 * np.arange(50)[:, None] - np.linspace(0, 0.4, 41)
    >>> brightness = [np.exp(-((time_ms - peak_ms) ** 2) / 0.2) for peak_ms in spike_ms]
    >>> arrival_ms = time_arrivals(brightness, spike_ms, frame_ms=0.1)
    >>> print(f"{arrival_ms[-1] - arrival_ms[0]:.1f} ms")
    0.4 ms
    """
    frames = np.asarray(spike_ms, float) / frame_ms
    return timing.of_traces(np.asarray(brightness, float), frames, frame_ms) * frame_ms


def fit_arrivals(
    distance_um: ArrayLike,
    arrival_ms: ArrayLike,
    ais_um: tuple[float, float],
    *,
    earliest: bool = False,
) -> aisid.Result:
    """Find the initiation site and speeds of an axon from exact arrival times, such as a model's.

    The spike starts where it is earliest, and a speed is a segment's length over the time that it
    takes.

    Parameters
    ----------
    distance_um
        The distance of each place along the axon, in µm.
    arrival_ms
        When the spike arrives at each place, in ms.
    ais_um
        Where the AIS starts and ends, in µm.
    earliest
        Whether to fit straight lines from the earliest arrival in the AIS instead, as in the
        papers.

    Returns
    -------
    Result
        The measures `initiation_um`, `ais_back_um_per_ms`, `ais_forward_um_per_ms` and
        `axon_um_per_ms`; and `dendrite_um_per_ms` if the AIS starts at 10 µm or more.

    Raises
    ------
    UsageError
        If the two arrays differ in shape, or the AIS holds fewer than three places.

    Examples
    --------
    >>> import numpy as np
    >>> from aisid_imaging import fit_arrivals
    >>> distance_um = np.arange(100)
    >>> fit = fit_arrivals(distance_um, abs(distance_um - 30) / 200, ais_um=(10, 50))
    >>> round(fit.initiation_um.value), round(fit.axon_um_per_ms.value)
    (30, 200)
    """
    x = np.asarray(distance_um, float)
    times_ms = np.asarray(arrival_ms, float)
    if x.shape != times_ms.shape or np.count_nonzero((x >= ais_um[0]) & (x <= ais_um[1])) < 3:
        raise aisid.UsageError("Give an arrival for each distance, and three or more in the AIS.")
    if earliest:
        ones = np.ones_like(x)
        course = Course(
            distance_um=x,
            time_ms=Resampled.exact(times_ms),
            amplitude=Resampled.exact(ones),
            weight=ones,
        )
        fit = fit_as_published(course, ais_um)
    else:
        grid = np.linspace(x.min(), x.max(), 2000)
        order = x.argsort()
        curve = Resampled.exact(np.interp(grid, x[order], times_ms[order]))
        fit = along_curves(grid, curve, ais_um)
    origin_um = fit.initiation_um or Resampled.unknown()
    measures = {"initiation_um": aisid.Measure(origin_um.estimate, "µm")}
    for segment in fit.slowness:
        measures[f"{segment}_um_per_ms"] = replace(fit.speed(segment), interval=None)
    return aisid.Result(kind=Kind.ARRIVALS.value, label="arrivals", measures=measures)


def _array_or_path(source: File | Array) -> Path | Array:
    if isinstance(source, np.ndarray):
        return source
    return Path(source)


def _hashed(image: Path | Array) -> aisid.plugin.Source:
    if isinstance(image, Path):
        return aisid.plugin.Source.of(image)
    return aisid.plugin.Source(provenance.ARRAY, hashlib.sha256(image.tobytes()).hexdigest())


def _with_settings(results: list[aisid.Result], more: Mapping[str, Any]) -> list[aisid.Result]:
    return [replace(result, settings={**result.settings, **more}) for result in results]


def _with_source(
    results: list[aisid.Result], source: aisid.plugin.Source, dataset: str | None = None
) -> aisid.Results:
    """Record the input of each result, and which part of that it describes."""
    recorded = []
    for result in results:
        part = " ".join(filter(None, (dataset, result.label)))
        recorded.append(replace(result, inputs=(replace(source, part=part),)))
    return aisid.Results(recorded)
