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
from aisid_imaging.images import tiff
from aisid_imaging.images.paths import Paths, gather_lines, path_files
from aisid_imaging.movies import sampling, timing
from aisid_imaging.movies.analysis import analyse, triggered_average
from aisid_imaging.movies.conduction import Course, fit_axon
from aisid_imaging.movies.reading import open_movie
from aisid_imaging.movies.settings import Settings
from aisid_imaging.stains import limits
from aisid_imaging.stains.profiles import read_profiles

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
    _check_choice("indicator", indicator, (None, "brightens", "dims"))
    _check_positive(pixel_um=pixel_um, frame_ms=frame_ms, row_us=row_us, width_px=width_px)
    if shutter in ("centre-out", "top-down") and row_us is None:
        raise aisid.UsageError("A rolling shutter needs --row-us.")
    if ais_um and not 0 <= ais_um[0] < ais_um[1]:
        raise aisid.UsageError("--ais should start at 0 µm or more, and end later.")
    source = movie if isinstance(movie, np.ndarray) else Path(movie)
    paths, published = path_files(paths), method == "published"
    with open_movie(source, shape, dataset, channel) as film, ThreadPoolExecutor() as threads:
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
            width_px=max(2.0, width_px or (5.0 if published else 7.0)),
            filter_px=float(published) if filter_px is None else max(0.0, filter_px),
        )
        look = sampling.look(film, offset)
        lines = gather_lines(paths, trace, look.image, name, settings.pixel_um, paths_in_um)
        known = (_patch_ms(patch, vm) - patch_start_ms) / settings.frame_ms if patch else None
        supplied = _branches(Path(branches), [line.name for line in lines]) if branches else None
        hashed = threads.submit(film.source)  # hashing takes as long as all the rest
        analysis = analyse(
            film,
            look,
            lines,
            settings,
            known_frames=None if known is None else known[(known >= 0) & (known < film.shape[0])],
            branches=supplied,
            on_progress=on_progress or max,
        )
        if save_average:
            average = triggered_average(film, analysis)
            tiff.write_average(Path(save_average), average, settings.pixel_um, settings.frame_ms)
    drawn = isinstance(paths, Mapping)
    files = [Path(file) for file in (*(() if drawn else paths), patch) if file]
    more = {
        "files": {file.name: aisid.Source.of(file).sha256 for file in files} or None,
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
) -> list[aisid.Result]:
    """Find where the AIS starts and ends: one result for each path and marker.

    `image` is a TIFF, a table from ImageJ's Plot Profile, or an array of rows × columns or of
    channels × rows × columns. `channels` gives the marker of each channel to measure, counted from
    1. `paths` and `trace` are as for `measure_speed`.
    """
    _check_choice("projection", projection, ("max", "mean"))
    _check_positive(pixel_um=pixel_um)
    if not 0 < level < 1 or not 0 <= smooth_um < 1e6:
        raise aisid.UsageError("--level should be between 0 and 1, and --smooth-um 0 or more.")
    file = Path("array") if isinstance(image, np.ndarray) else Path(image)
    if not isinstance(image, np.ndarray) and file.suffix.lower() not in tiff.SUFFIXES:
        profiles = read_profiles(file, pixel_um)
        results = [limits.limits(profile, level, smooth_um, file.stem) for profile in profiles]
    else:
        images, stated_um = limits.read_image(
            image if isinstance(image, np.ndarray) else file, projection
        )
        pixel_um = _scale(pixel_um, stated_um, file.name, "pixel size", "--pixel-um")
        markers = limits.choose_channels(channels or {}, len(images), file.name)
        guide = images[list(markers)].sum(axis=0)
        lines = gather_lines(path_files(paths), trace, guide, file.name, pixel_um, paths_in_um)
        results = [
            limits.on_image(images[i], line, pixel_um, marker, level, smooth_um)
            for line in lines
            for i, marker in markers.items()
        ]
        more = {"projection": projection, "pixel_um": pixel_um}
        results = [replace(result, settings={**result.settings, **more}) for result in results]
    if isinstance(image, np.ndarray):
        source = aisid.Source("array", hashlib.sha256(image.tobytes()).hexdigest())
    else:
        source = aisid.Source.of(file)
    return [replace(result, inputs=(replace(source, part=result.label),)) for result in results]


def time_arrivals(brightness: ArrayLike, spike_ms: ArrayLike, frame_ms: float) -> Array:
    """When a spike reaches each place, in ms from a common zero, as `measure_speed` times it.

    `brightness` is spikes × frames × places, evenly spaced along one neurite and with little
    noise. It rises with the spike. `spike_ms` is roughly when each peaks, from its first frame.
    """
    frames = np.asarray(spike_ms, float) / frame_ms
    return timing.of_traces(np.asarray(brightness, float), frames) * frame_ms


def fit_arrivals(
    distance_um: ArrayLike,
    arrival_ms: ArrayLike,
    ais_um: tuple[float, float],
    *,
    earliest: bool = False,
) -> aisid.Result:
    """The initiation site and the speeds of an axon, from exact arrival times such as a model's.

    The fit is that of `measure_speed`, without intervals. With `earliest`, the spike starts at the
    earliest arrival in the AIS, and not where the fit is best.
    """
    x, times = np.asarray(distance_um, float), np.asarray(arrival_ms, float)
    if x.shape != times.shape or np.count_nonzero((x >= ais_um[0]) & (x <= ais_um[1])) < 3:
        raise aisid.UsageError("Give an arrival for each distance, and three or more in the AIS.")
    twice = np.array([times, times])  # without noise, one resample serves
    fit = fit_axon(
        Course(x, twice, np.ones_like(twice), np.ones_like(x)), ais_um, earliest=earliest
    )
    start = None if fit.initiation_um is None else fit.initiation_um[0]
    if start is not None and fit.falls_past_bend:
        start = x[times.argmin()]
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


def _patch_ms(file: File, vm: int | str | None) -> Array:
    recording = aisid.read(file)
    spikes, starts = aisid.find_spikes(recording, vm=vm), recording.sweep_starts_s
    if not len(spikes):
        raise aisid.InputError(f"{recording.name} has no spikes. Leave --patch out, or check --vm.")
    starts = recording.sweep_edges / recording.rate_hz if starts is None else starts - starts[0]
    return 1e3 * (starts[spikes.sweep] + spikes.time_s)


def _branches(file: Path, names: Sequence[str]) -> dict[str, dict[str, float]]:
    """Read the numbers that the --branches table gives for each path.

    A column without any numbers holds remarks, and is ignored.
    """
    table, known = aisid.read_table(file), {name.casefold(): name for name in names}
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
