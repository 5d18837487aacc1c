"""The plugin's public functions. docs/python.md describes them."""

from __future__ import annotations

import hashlib
import math
import re
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

import aisid
from aisid_imaging.estimates import Array
from aisid_imaging.images import redshirt, tiff
from aisid_imaging.images.paths import Paths, beside, gather_lines, path_files
from aisid_imaging.movies import sampling, timing
from aisid_imaging.movies.analysis import analyse, triggered_average
from aisid_imaging.movies.conduction import Course, along_curves, fit_as_published
from aisid_imaging.movies.patch import patch_spikes
from aisid_imaging.movies.reading import open_movie
from aisid_imaging.movies.settings import Settings
from aisid_imaging.stains import limits
from aisid_imaging.stains.pictures import choose_channels, of_the_soma, on_image, read_picture
from aisid_imaging.stains.profiles import is_table, read_profiles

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
) -> list[aisid.Result]:
    """Time the spike along neurites: the result for the movie, then one for each path.

    `movie` is a file, a folder of TIFFs, or an array of frames × rows × columns. `paths` are files,
    or a mapping from names to points × (x, y) in pixels. Each of `trace` is two such points,
    between which a path is found. The other arguments are the flags of `aisid speed`.
    """
    _check_choice("shutter", shutter, (None, "global", "centre-out", "top-down"))
    _check_choice("method", method, ("matched", "published"))
    _check_choice("arrival", arrival, ("half-rise", "peak"))
    _check_choice("indicator", indicator, (None, "brightens", "dims"))
    _check_positive(pixel_um=pixel_um, frame_ms=frame_ms, row_us=row_us, width_px=width_px)
    if shutter in ("centre-out", "top-down") and row_us is None:
        raise aisid.UsageError("A rolling shutter needs --row-us.")
    if ais_um and not 0 <= ais_um[0] < ais_um[1]:
        raise aisid.UsageError("--ais should start at 0 µm or more, and end later.")
    source = movie if isinstance(movie, np.ndarray) else Path(movie)
    paths, published = path_files(paths), method == "published"
    with (
        open_movie(source, channel, axes, shape=shape, dataset=dataset) as film,
        ThreadPoolExecutor() as threads,
    ):
        name = film.path.name
        if save_average:
            tiff.check_replaceable(Path(save_average), film.path)
        settings = Settings(
            pixel_um=_scale(pixel_um, film.pixel_um, name, "pixel size", "--pixel-um"),
            frame_ms=_scale(frame_ms, film.frame_ms, name, "frame time", "--frame-ms"),
            offset=offset,
            shutter=shutter,
            row_us=row_us,
            middle_row=middle_row,
            ais_um=ais_um,
            soma=tuple(soma) if soma else None,
            sign={"brightens": 1, "dims": -1}.get(indicator or ""),
            method=method,
            aspect=film.aspect,
            arrival=arrival,
            width_px=max(2.0, width_px or (5.0 if published else 7.0)),
            filter_px=float(published) if filter_px is None else max(0.0, filter_px),
        )
        if arrival == "peak" and (published or settings.frame_ms > timing.FAST_MS):
            raise aisid.InputError(
                f"--arrival peak needs the matched method, and frames of {timing.FAST_MS:g} ms or "
                f"less; those of {name} take {settings.frame_ms:g}."
            )
        if vm is not None and not patch and film.path.suffix.lower() in redshirt.SUFFIXES:
            patch = film.path
        look = sampling.look(film, offset)
        lines = gather_lines(
            paths, trace, look.image, name, settings.pixel_um, paths_in_um, film.aspect
        )
        known, vm_trace = (
            patch_spikes(Path(patch), vm, patch_start_ms, settings.frame_ms, film.shape[0])
            if patch
            else (None, None)
        )
        supplied = _branches(Path(branches), [line.name for line in lines]) if branches else None
        hashed = threads.submit(film.source)  # hashing takes as long as all the rest
        analysis = analyse(
            film,
            look,
            lines,
            settings,
            known_frames=known,
            vm=vm_trace,
            branches=supplied,
            on_progress=on_progress or max,
        )
        if save_average:
            average = triggered_average(film, analysis)
            tiff.write_average(Path(save_average), average, settings.pixel_um, settings.frame_ms)
    drawn = isinstance(paths, Mapping)
    files = [Path(file) for file in (*(() if drawn else paths), patch) if file]
    more = {
        "files": {file.name: aisid.plugin.Source.of(file).sha256 for file in files} or None,
        "trace": ["{:g},{:g}:{:g},{:g}".format(*np.ravel(ends)) for ends in trace] or None,
    } | ({"paths": {line.name: line.corners.tolist() for line in lines}} if drawn else {})
    return [
        replace(
            r, inputs=(replace(hashed.result(), part=r.label),), settings={**r.settings, **more}
        )
        for r in analysis.results
    ]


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
) -> list[aisid.Result]:
    """Find where the AIS starts and ends: one result for each path and marker.

    `image` is an image file, a table from ImageJ's Plot Profile, or an array of rows × columns or
    of channels × rows × columns. `channels` gives the marker of each channel to measure, counted
    from 1. `paths` and `trace` are as for `measure_speed`; without either, the ROI file of the
    image's name serves. `soma` is a pixel in the soma, whose area then has a last result.
    """
    _check_choice("projection", projection, ("max", "mean"))
    _check_positive(pixel_um=pixel_um)
    if not 0 < level < 1 or not 0 <= smooth_um < 1e6:
        raise aisid.UsageError("--level should be between 0 and 1, and --smooth-um 0 or more.")
    file = Path("array") if isinstance(image, np.ndarray) else Path(image)
    if not isinstance(image, np.ndarray) and is_table(file):
        profiles = read_profiles(file, pixel_um)
        results = [limits.limits(profile, level, smooth_um, file.stem) for profile in profiles]
    else:
        picture = read_picture(
            image if isinstance(image, np.ndarray) else file, projection, dataset
        )
        size_um = _scale(pixel_um, picture.pixel_um, file.name, "pixel size", "--pixel-um")
        picture = picture._replace(pixel_um=size_um)
        markers = choose_channels(channels or {}, len(picture.channels), file.name)
        drawn = path_files(paths) or ([] if len(trace) else beside(file))
        results = []
        if drawn or len(trace) or soma is None:
            guide = picture.channels[list(markers)].sum(axis=0)
            lines = gather_lines(
                drawn, trace, guide, file.name, size_um, paths_in_um, picture.aspect
            )
            results = [
                on_image(picture, i, line, marker, level, smooth_um)
                for line in lines
                for i, marker in markers.items()
            ]
        if soma is not None:
            (filled,) = choose_channels({soma_channel: ""}, len(picture.channels), file.name)
            results.append(of_the_soma(picture, filled, soma))
        more = {"projection": projection, "pixel_um": size_um, "aspect": picture.aspect}
        results = [replace(result, settings={**result.settings, **more}) for result in results]
    if isinstance(image, np.ndarray):
        source = aisid.plugin.Source("array", hashlib.sha256(image.tobytes()).hexdigest())
    else:
        source = aisid.plugin.Source.of(file)
    parts = (" ".join(filter(None, (dataset, result.label))) for result in results)
    return [
        replace(r, inputs=(replace(source, part=part),))
        for r, part in zip(results, parts, strict=True)
    ]


def time_arrivals(brightness: ArrayLike, spike_ms: ArrayLike, frame_ms: float) -> Array:
    """When a spike reaches each place, in ms from a common zero, as `measure_speed` times it.

    `brightness` is spikes × frames × places, evenly spaced along one neurite and with little
    noise. It rises with the spike. `spike_ms` is roughly when each peaks, from its first frame.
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
    """The initiation site and the speeds of an axon, from exact arrival times such as a model's.

    The spike starts where it is earliest, and a speed is a segment's length over the time that it
    takes. With `earliest`, straight lines are fitted from the earliest arrival in the AIS, as in
    the papers.
    """
    x, times = np.asarray(distance_um, float), np.asarray(arrival_ms, float)
    if x.shape != times.shape or np.count_nonzero((x >= ais_um[0]) & (x <= ais_um[1])) < 3:
        raise aisid.UsageError("Give an arrival for each distance, and three or more in the AIS.")
    twice = np.array([times, times])  # without noise, one resample serves
    if earliest:
        fit = fit_as_published(Course(x, twice, np.ones_like(twice), np.ones_like(x)), ais_um)
    else:
        grid, order = np.linspace(x.min(), x.max(), 2000), x.argsort()
        fit = along_curves(grid, np.tile(np.interp(grid, x[order], times[order]), (2, 1)), ais_um)
    start = None if fit.initiation_um is None else fit.initiation_um[0]
    speeds = {f"{name}_um_per_ms": replace(fit.speed(name), interval=None) for name in fit.slowness}
    measures = {"initiation_um": aisid.Measure(start, "µm"), **speeds}
    return aisid.Result(kind="arrivals", label="arrivals", measures=measures)


def _check_choice(name: str, value: object, choices: Sequence[str | None]) -> None:
    if value not in choices:
        listed = ", ".join(filter(None, choices))
        raise aisid.UsageError(f"{name} is {value!r}; choose from {listed}.")


def _check_positive(**values: float | None) -> None:
    for name, value in values.items():
        if value is not None and not 0 < value < math.inf:
            raise aisid.UsageError(f"--{name.replace('_', '-')} should be above 0.")


def _scale(given: float | None, stated: float | None, name: str, what: str, flag: str) -> float:
    if value := given or stated:
        return float(value)
    raise aisid.InputError(f"{name} does not state its {what}, so it has no scale. Give {flag}.")


def _branches(file: Path, names: Sequence[str]) -> dict[str, dict[str, float]]:
    """Read the numbers that the --branches table gives for each path.

    A column without any numbers holds remarks, and is ignored.
    """
    table, known = aisid.plugin.read_table(file), {name.casefold(): name for name in names}
    naming = table.heading("path", "name", "branch") or next(iter(table))
    if unknown := [name for name in table[naming] if name.casefold() not in known]:
        raise aisid.InputError(
            f"{file.name} lists {unknown[0]!r}; the paths are {', '.join(names)}."
        )
    columns = {
        "_".join(re.findall(r"\w+", re.sub("[µμ]", "u", k.lower()))): table.numbers(k, gaps=True)
        for k in table.numeric()
        if k != naming
    }
    return {
        known[name.casefold()]: {k: v[i] for k, v in columns.items() if not math.isnan(v[i])}
        for i, name in enumerate(table[naming])
    }
