"""`aisid stain`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

import aisid
import aisid_imaging
from aisid_imaging.commands.flags import Paths, PathsInUm, PixelUm, Traces, option, trace_ends


@aisid.with_output
def stain(
    file: Annotated[
        Path, typer.Argument(help="A TIFF, or a table from ImageJ's Plot Profile.", metavar="FILE")
    ],
    path: Paths = None,
    trace: Traces = None,
    path_um: PathsInUm = False,
    pixel_um: PixelUm = None,
    channel: Annotated[
        list[str] | None,
        option(
            "A channel to measure, counted from 1, and the name of its marker. Repeat it for more.",
            "Camera",
            "N[=NAME]",
        ),
    ] = None,
    projection: Annotated[
        Literal["max", "mean"],
        option("How to flatten a z-stack: max (the default) or mean.", "Analysis", "KIND"),
    ] = "max",
    level: Annotated[
        float,
        option(
            "The share of the peak brightness at which the AIS ends. The default is 0.1; "
            "Grubb and Burrone use 0.33.",
            "Analysis",
            "SHARE",
        ),
    ] = 0.1,
    smooth_um: Annotated[
        float,
        option("The width of the sliding mean along the path. The default is 3.", "Analysis", "UM"),
    ] = 3.0,
    *,
    output: aisid.Output,
) -> None:
    """Find where the AIS starts and ends, from a stain for AnkG, neurofascin or Nav.

    Example: aisid stain ankg.tif --path axon.roi --channel 2=AnkG --level 0.33
    """
    markers = {}
    for number, _, marker in (text.partition("=") for text in channel or ()):
        if not number.strip().isdecimal():
            raise aisid.InputError(f"{file.name} has no channel {number!r}. Give its number.")
        markers[int(number)] = marker.strip()
    results = aisid_imaging.measure_stain(
        file,
        path or (),
        trace=trace_ends(trace),
        paths_in_um=path_um,
        pixel_um=pixel_um,
        channels=markers,
        projection=projection,
        level=level,
        smooth_um=smooth_um,
    )
    output.report(results, lambda results: {"paths": [result.as_dict() for result in results]})
