"""`aisid speed`."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

import aisid
from aisid_imaging.commands.flags import Paths, PathsInUm, PixelUm, Traces, option, positive, scale

if TYPE_CHECKING:
    from aisid_imaging.estimates import Array


@aisid.with_output
def speed(
    movie: Annotated[
        Path, typer.Argument(help="TIFF, a folder of them, .bin, .npy or HDF5.", metavar="MOVIE")
    ],
    path: Paths = None,
    trace: Traces = None,
    path_um: PathsInUm = False,
    ais: Annotated[
        str | None,
        option("On the first path, in µm; or 'stain' for this cell's.", "Paths", "START:END"),
    ] = None,
    soma: Annotated[
        str | None, option("What amplitudes are relative to, in pixels.", "Paths", "X,Y,RADIUS")
    ] = None,
    branches: Annotated[
        Path | None, option("A table of your own measures of each path.", "Paths", "FILE")
    ] = None,
    pixel_um: PixelUm = None,
    frame_ms: Annotated[
        float | None, option("The time from frame to frame.", "Camera", "MS", positive)
    ] = None,
    offset: Annotated[float, option("The count in the dark.", "Camera", "N")] = 0.0,
    shutter: Annotated[
        Literal["global", "centre-out", "top-down"] | None,
        option("global, centre-out or top-down.", "Camera", "KIND"),
    ] = None,
    row_us: Annotated[
        float | None, option("The delay from row to row, as binned.", "Camera", "US", positive)
    ] = None,
    middle_row: Annotated[
        float | None, option("The sensor's middle, in the movie's rows.", "Camera", "ROW")
    ] = None,
    shape: Annotated[
        str | None, option("Of a .bin file's frames.", "Camera", "ROWSxCOLUMNS")
    ] = None,
    dataset: Annotated[str | None, option("Of an HDF5 file.", "Camera", "NAME")] = None,
    channel: Annotated[int | None, option("Of a TIFF with several, from 1.", "Camera", "N")] = None,
    method: Annotated[
        Literal["matched", "published"],
        option("matched (the default), or as published.", "Analysis", "METHOD"),
    ] = "matched",
    indicator: Annotated[
        Literal["brightens", "dims"] | None,
        option("brightens or dims with a spike; found if not given.", "Analysis", "SIGN"),
    ] = None,
    patch: Annotated[
        Path | None, option("Take the spikes from this recording.", "Analysis", "FILE")
    ] = None,
    patch_start_ms: Annotated[
        float, option("When, in it, the movie starts.", "Analysis", "MS")
    ] = 0.0,
    vm: Annotated[str | None, option("Its Vm channel.", "Analysis", "CH")] = None,
    width_px: Annotated[
        float | None,
        option("Of the band along a path (7; published 5).", "Analysis", "PX", positive),
    ] = None,
    filter_px: Annotated[
        float | None, option("Gaussian blur first (0; published 1).", "Analysis", "PX")
    ] = None,
    save_average: Annotated[
        Path | None, option("Write the spike-triggered movie as TIFF.", "Output", "FILE")
    ] = None,
    *,
    output: aisid.Output,
) -> None:
    """Find where the spike starts and how fast it runs, from a voltage movie.

    Example: aisid speed movie.tif --path axon.roi --ais 5:40 --shutter centre-out --row-us 19.49
    """
    from concurrent.futures import ThreadPoolExecutor

    from aisid_imaging.images import paths, tiff
    from aisid_imaging.movies import sampling
    from aisid_imaging.movies.analysis import analyse, triggered_average
    from aisid_imaging.movies.reading import open_movie
    from aisid_imaging.movies.settings import Settings

    if shutter in ("centre-out", "top-down") and row_us is None:
        raise typer.BadParameter("A rolling shutter needs --row-us.")
    if save_average:
        tiff.check_replaceable(save_average, movie)
    files = paths.expanded(path or [])
    published = method == "published"
    with (
        open_movie(movie, shape, dataset, channel) as film,
        ThreadPoolExecutor() as threads,
        output.progress("Reading") as show,
    ):
        settings = Settings(
            pixel_um=scale(pixel_um, film.pixel_um, movie, "pixel size", "--pixel-um"),
            frame_ms=scale(frame_ms, film.frame_ms, movie, "frame time", "--frame-ms"),
            offset=offset,
            shutter=shutter,
            row_us=row_us,
            middle_row=middle_row,
            ais_um=_ais(ais, movie, output) if ais else None,
            soma=tuple(paths.numbers(soma, 3, "--soma X,Y,RADIUS")) if soma else None,
            sign={"brightens": 1, "dims": -1}.get(indicator or ""),
            method=method,
            width_px=max(2.0, width_px or (5.0 if published else 7.0)),
            filter_px=float(published) if filter_px is None else max(0.0, filter_px),
        )
        look = sampling.look(film, offset)
        lines = paths.find_lines(
            files, trace or [], look.image, movie.name, settings.pixel_um, path_um
        )
        known = (_patch_ms(patch, vm) - patch_start_ms) / settings.frame_ms if patch else None
        supplied = _branches(branches, [line.name for line in lines]) if branches else None
        source = threads.submit(film.source)  # hashing takes as long as all the rest
        analysis = analyse(
            film,
            look,
            lines,
            settings,
            known_frames=None if known is None else known[(known >= 0) & (known < film.shape[0])],
            branches=supplied,
            on_progress=show,
        )
        average = triggered_average(film, analysis) if save_average else None
    helpers = {file.name: aisid.Source.of(file).sha256 for file in (*files, patch) if file}
    more = {"files": helpers or None, "trace": trace or None}
    results = [
        replace(
            r, inputs=(replace(source.result(), part=r.label),), settings={**r.settings, **more}
        )
        for r in analysis.results
    ]
    output.report(results, _document)
    if save_average and average is not None:
        tiff.write_average(save_average, average, settings.pixel_um, settings.frame_ms)


def _ais(text: str, movie: Path, output: aisid.Output) -> tuple[float, float]:
    from aisid_imaging.images.paths import numbers

    if text.partition("=")[0] != "stain":
        start, end = numbers(text, 2, "--ais START:END")
        if not 0 <= start < end:
            raise typer.BadParameter(f"--ais {text} should start at 0 or more, and end later.")
        return start, end
    cell, label = output.cell_of(movie), text.partition("=")[2]
    stains = [
        r for r in output.archived(cell) if r.kind == "stain" and label in ("", r.label, r.marker)
    ]
    if len(stains) != 1:
        raise aisid.InputError(
            f"The archive has {len(stains)} such stains of cell {cell}. "
            + (
                f"Choose with --ais stain=LABEL: {', '.join(s.label for s in stains)}."
                if stains
                else "Run aisid stain with the same --cell first."
            )
        )
    if stains[0].length_um.value is None:
        raise aisid.InputError(f"The stain gives no AIS: {stains[0].length_um.missing}.")
    return stains[0].start_um.value, stains[0].end_um.value


def _patch_ms(file: Path, vm: str | None) -> "Array":
    recording = aisid.read(file)
    spikes, starts = aisid.find_spikes(recording, vm=vm), recording.sweep_starts_s
    if not len(spikes):
        raise aisid.InputError(f"{file.name} has no spikes. Leave --patch out, or check --vm.")
    starts = recording.sweep_edges / recording.rate_hz if starts is None else starts - starts[0]
    return 1e3 * (starts[spikes.sweep] + spikes.time_s)


def _branches(file: Path, names: Sequence[str]) -> dict[str, dict[str, float]]:
    """Each path's numbers. A column without any holds remarks."""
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


def _document(results: Sequence["aisid.Result"]) -> dict[str, Any]:
    def segments(path: aisid.Result) -> list[dict[str, Any]]:
        rows = path.rows("segments")
        for row in rows:
            speed = path.measures[f"{row['name']}_um_per_ms"]
            row |= {"speed_um_per_ms": speed.value, "speed_ci_um_per_ms": speed.interval}
        return rows

    movie, *paths = results
    described = [path.as_dict() | {"segments": segments(path)} for path in paths]
    return movie.as_dict() | {"paths": described, "pairs": movie.rows("pairs")}
