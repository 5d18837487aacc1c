"""`aisid stain`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

import typer

import aisid
from aisid_imaging.commands.flags import Paths, PathsInUm, PixelUm, Traces, option, scale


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
        option("A channel, from 1, and its marker; repeatable.", "Camera", "N[=NAME]"),
    ] = None,
    projection: Annotated[
        Literal["max", "mean"], option("Over z: max (the default) or mean.", "Analysis", "KIND")
    ] = "max",
    level: Annotated[
        float,
        option("Share of the peak at the limits (0.1; Grubb & Burrone 0.33).", "Analysis", "SHARE"),
    ] = 0.1,
    smooth_um: Annotated[float, option("Width of the sliding mean (3).", "Analysis", "UM")] = 3.0,
    *,
    output: aisid.Output,
) -> None:
    """Find where the AIS starts and ends, from a stain for AnkG, neurofascin or Nav.

    Example: aisid stain ankg.tif --path axon.roi --channel 2=AnkG --level 0.33
    """
    from aisid_imaging.images import paths, tiff
    from aisid_imaging.stains import limits as analysis
    from aisid_imaging.stains.profiles import read_profiles

    if not 0 < level < 1 or not 0 <= smooth_um < 1e6:
        raise typer.BadParameter("--level should be between 0 and 1, and --smooth-um 0 or more.")
    if file.suffix.lower() not in tiff.SUFFIXES:
        profiles = read_profiles(file, pixel_um)
        results = [analysis.limits(profile, level, smooth_um, file.stem) for profile in profiles]
    else:
        images, stated_um = analysis.read_image(file, projection)
        pixel_um = scale(pixel_um, stated_um, file, "pixel size", "--pixel-um")
        markers = analysis.choose_channels(channel or [], len(images), file.name)
        guide = images[list(markers)].sum(axis=0)
        results = []
        for line in paths.find_lines(path or [], trace or [], guide, file.name, pixel_um, path_um):
            for i, marker in markers.items():
                profile = analysis.along(images[i], line, pixel_um, marker)
                found = analysis.limits(profile, level, smooth_um, line.name)
                diameter = analysis.ais_diameter(images[i], line, pixel_um, found)
                settings = {**found.settings, "projection": projection, "pixel_um": pixel_um}
                results.append(
                    replace(
                        found,
                        measures={**found.measures, "diameter_um": diameter},
                        settings=settings,
                    )
                )
    source = aisid.Source.of(file)
    output.report(
        [replace(result, inputs=(replace(source, part=result.label),)) for result in results],
        lambda results: {"paths": [result.as_dict() for result in results]},
    )
