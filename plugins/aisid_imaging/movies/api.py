"""`measure_speed`, the public function behind `aisid speed`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Literal

from numpy.typing import ArrayLike

import aisid
from aisid_imaging import arguments, provenance
from aisid_imaging.arguments import File
from aisid_imaging.estimates import Array
from aisid_imaging.images import redshirt, tiff
from aisid_imaging.images.opening import frames_in
from aisid_imaging.images.paths import Paths, gather_lines, path_files
from aisid_imaging.movies import sampling
from aisid_imaging.movies.analysis import analyse, triggered_average
from aisid_imaging.movies.branches import read_branches
from aisid_imaging.movies.clock import clock_of
from aisid_imaging.movies.counts import unwrapped
from aisid_imaging.movies.patch import patch_spikes
from aisid_imaging.movies.reading import Movie, open_movie
from aisid_imaging.movies.request import Request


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
    offset: float | None = None,
    shutter: Literal["global", "centre-out", "top-down"] | None = None,
    row_us: float | None = None,
    middle_row: float | None = None,
    column_us: float | None = None,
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
        The time from one frame to the next, in ms. By default the file tells, by its time stamps if
        it has them.
    offset
        The value that the camera gives for a pixel in the dark, in counts. By default any dark
        frames tell. Without it, amplitudes are withheld where they would depend on it.
    shutter
        The order in which the camera exposes its rows.
    row_us
        The delay of a rolling shutter from one row of the movie to the next, in µs.
    middle_row
        The row at which a centre-out shutter starts. By default it is the middle one.
    column_us
        The time that a scanning beam takes from one pixel of a row to the next, in µs. Unless
        `shutter` is given, the timing of a scan is taken from the file, if that states it.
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
    (25, 39, 293)
    """
    request = Request(
        pixel_um=pixel_um,
        frame_ms=frame_ms,
        offset=offset,
        shutter=shutter,
        row_us=row_us,
        middle_row=middle_row,
        column_us=column_us,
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
        open_movie(
            arguments.array_or_path(movie), channel, axes, shape=shape, dataset=dataset
        ) as film,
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
                ticks=clock_of(film).ticks,
            )
        supplied = read_branches(Path(branches), lines) if branches else None
        hashing = threads.submit(film.source)  # it takes as long as all the rest
        other_files = threads.map(provenance.of_file, film.other_files)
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
            average = triggered_average(_unwrapped(film), analysis)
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
        "other_files": list(other_files) or None,
        "shape": shape,
        "dataset": dataset,
        "channel": channel,
        "axes": axes,
    }
    recorded["files"] = _hashes_by_name([*recorded["path_files"], recorded["patch_file"]])
    return provenance.with_source(
        provenance.with_settings(analysis.results, recorded), hashing.result()
    )


def _patch_file(patch: File | None, vm: int | str | None, movie: Movie) -> Path | None:
    """A RedShirt movie is its own patch recording, if a Vm channel is named."""
    if patch:
        return Path(patch)
    if vm is not None and movie.path.suffix.lower() in redshirt.SUFFIXES:
        return movie.path
    return None


def _unwrapped(movie: Movie) -> Movie:
    return replace(movie, read=lambda start, stop: unwrapped(movie.read(start, stop)))


def _first_frame(movie: Movie) -> Path | None:
    """The file by which a folder of frames can be found again."""
    if movie.in_memory or not movie.path.is_dir():
        return None
    return frames_in(movie.path)[0]


def _hashes_by_name(files: Sequence[Mapping[str, str] | None]) -> dict[str, str] | None:
    return {file["name"]: file["sha256"] for file in files if file} or None
