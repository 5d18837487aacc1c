"""`aisid speed`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

import aisid
import aisid_imaging
from aisid_imaging.commands.flags import (
    COMMON,
    Dataset,
    Paths,
    PathsInUm,
    PixelUm,
    Traces,
    numbers,
    numbers_if_given,
    option,
    trace_ends,
)
from aisid_imaging.commands.speed_document import document
from aisid_imaging.words import Kind


@aisid.plugin.with_output
def speed(
    movie: Annotated[
        Path,
        typer.Argument(
            help="The movie: a TIFF or a folder of them, a microscope's own file, or an array.",
            metavar="MOVIE",
        ),
    ],
    path: Paths = None,
    trace: Traces = None,
    path_um: PathsInUm = False,
    ais: Annotated[
        str | None,
        option(
            "Where the AIS starts and ends, in µm along the first path. Give 'stain' to take it "
            "from this cell's stain in the archive.",
            COMMON,
            "START:END",
        ),
    ] = None,
    soma: Annotated[
        str | None,
        option(
            "A circle on the soma, in pixels. Amplitudes are then given relative to the soma's, "
            "and its area is measured.",
            "Paths",
            "X,Y,RADIUS",
        ),
    ] = None,
    branches: Annotated[
        Path | None,
        option(
            "A table of your own measures of each path, such as its diameter, to keep with "
            "the results.",
            "Paths",
            "FILE",
        ),
    ] = None,
    pixel_um: PixelUm = None,
    frame_ms: Annotated[
        float | None,
        option(
            "The time from one frame to the next. By default it is read from the file.",
            "Camera",
            "MS",
        ),
    ] = None,
    offset: Annotated[
        float | None,
        option(
            "The value that the camera gives for a pixel in the dark. Without it, amplitudes are "
            "withheld where they would depend on it.",
            COMMON,
            "N",
        ),
    ] = None,
    shutter: Annotated[
        Literal["global", "centre-out", "top-down"] | None,
        option(
            "The order in which the camera exposes its rows: global (all at once), or a rolling "
            "shutter that runs centre-out or top-down.",
            COMMON,
            "KIND",
        ),
    ] = None,
    row_us: Annotated[
        float | None,
        option(
            "The delay of a rolling shutter from one row of the movie to the next, in µs and after "
            "binning.",
            COMMON,
            "US",
        ),
    ] = None,
    middle_row: Annotated[
        float | None,
        option(
            "The row of the movie at which a centre-out shutter starts. By default it is "
            "the middle one.",
            "Camera",
            "ROW",
        ),
    ] = None,
    column_us: Annotated[
        float | None,
        option(
            "The time that a scanning beam takes from one pixel of a row to the next, if the "
            "file does not state it.",
            "Camera",
            "US",
        ),
    ] = None,
    shape: Annotated[
        str | None,
        option("The size of each frame in a headerless .bin movie.", "Camera", "ROWSxCOLUMNS"),
    ] = None,
    dataset: Dataset = None,
    axes: Annotated[
        str | None,
        option(
            "The order of the movie's axes, if the file does not state it. T is time, Y rows, X "
            "columns and C channels, as in YXT, or TX for a line scan.",
            "Camera",
            "LETTERS",
        ),
    ] = None,
    channel: Annotated[
        int | None,
        option(
            "The channel that holds the movie in a file with several, counted from 1.",
            "Camera",
            "N",
        ),
    ] = None,
    method: Annotated[
        Literal["matched", "published"],
        option(
            "How to time the spike: matched (the default), or published for the method of "
            "Chen et al.",
            "Analysis",
            "METHOD",
        ),
    ] = "matched",
    arrival: Annotated[
        Literal["half-rise", "peak"],
        option(
            "Which moment of the spike to time: half-rise (the default), or peak if the frames are "
            "fast enough.",
            "Analysis",
            "MOMENT",
        ),
    ] = "half-rise",
    indicator: Annotated[
        Literal["brightens", "dims"] | None,
        option(
            "Whether the indicator brightens or dims with a spike. By default this is found from "
            "the movie.",
            "Analysis",
            "SIGN",
        ),
    ] = None,
    patch: Annotated[
        Path | None,
        option(
            "A patch recording made with the movie, to take the times of the spikes from.",
            "Analysis",
            "FILE",
        ),
    ] = None,
    patch_start_ms: Annotated[
        float,
        option("The time in the --patch recording at which the movie starts.", "Analysis", "MS"),
    ] = 0.0,
    vm: Annotated[
        str | None,
        option(
            "The Vm channel of the --patch recording, or of a RedShirt movie's own inputs.",
            "Analysis",
            "CH",
        ),
    ] = None,
    width_px: Annotated[
        float | None,
        option(
            "The width of the band that is read along each path, in pixels. The default is 7, or 5 "
            "for the published method.",
            "Analysis",
            "PX",
        ),
    ] = None,
    filter_px: Annotated[
        float | None,
        option(
            "The SD of a Gaussian blur on each frame, in pixels. The default is 0, or 1 for the "
            "published method.",
            "Analysis",
            "PX",
        ),
    ] = None,
    save_average: Annotated[
        Path | None,
        option("Write the spike-triggered average of the movie into this TIFF.", "Output", "FILE"),
    ] = None,
    *,
    output: aisid.plugin.Output,
) -> None:
    """Find where the spike starts and how fast it runs, from a voltage movie.

    The speeds are measured along a path, which is a line that you draw on the neurite,
    starting at the soma.

    Example: aisid speed movie.tif --path axon.roi --ais 5:40 --shutter centre-out --row-us 19.49
    """
    with output.progress("Reading") as show:
        results = aisid_imaging.measure_speed(
            movie,
            path or (),
            trace=trace_ends(trace),
            paths_in_um=path_um,
            ais_um=_ais_um(ais, movie, output),
            soma=numbers_if_given(soma, 3, "--soma X,Y,RADIUS"),
            branches=branches,
            pixel_um=pixel_um,
            frame_ms=frame_ms,
            offset=offset,
            shutter=shutter,
            row_us=row_us,
            middle_row=middle_row,
            column_us=column_us,
            shape=shape,
            dataset=dataset,
            channel=channel,
            axes=axes,
            arrival=arrival,
            method=method,
            indicator=indicator,
            patch=patch,
            patch_start_ms=patch_start_ms,
            vm=vm,
            width_px=width_px,
            filter_px=filter_px,
            save_average=save_average,
            on_progress=show,
        )
    output.report(results, document)


def _ais_um(
    text: str | None, movie: Path, output: aisid.plugin.Output
) -> tuple[float, float] | None:
    """Read --ais, which is START:END, or stain, or stain=LABEL."""
    if not text:
        return None
    word, _, label = text.partition("=")
    if word != "stain":
        start, end = numbers(text, 2, "--ais START:END")
        return start, end
    stain = _archived_stain(movie, label, output)
    if stain.length_um.value is None:
        raise aisid.InputError(
            f"The stain gives no AIS: {stain.length_um.missing}. Give its limits with --ais "
            "START:END."
        )
    return stain.start_um.value, stain.end_um.value


def _archived_stain(movie: Path, label: str, output: aisid.plugin.Output) -> "aisid.Result":
    """Find the one stain of a movie's cell, or the one that has this label or marker."""
    cell = output.cell_of(movie)
    stains = [result for result in output.archived(cell, movie) if result.kind == Kind.STAIN]
    stains = [stain for stain in stains if label in ("", stain.label, stain.marker)]
    if len(stains) == 1:
        return stains[0]
    advice = "Run aisid stain with the same --cell first."
    if stains:
        advice = f"Choose with --ais stain=LABEL: {', '.join(stain.label for stain in stains)}."
    raise aisid.InputError(
        f"The archive has {len(stains)} matching stains of cell {cell}, and --ais stain needs "
        f"exactly one. {advice}"
    )
