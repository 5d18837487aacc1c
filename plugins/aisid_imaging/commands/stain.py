"""`aisid stain`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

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
    numbers_if_given,
    option,
    trace_ends,
)
from aisid_imaging.words import Kind

_PREVIEWS = (".png", ".jpg", ".jpeg")  # beside a microscope's own files, these are no originals
_FIGURES = (".png", ".svg", ".pdf")


@aisid.plugin.with_output
def stain(
    files: Annotated[
        list[Path],
        typer.Argument(
            help="Images, tables from ImageJ's Plot Profile, or folders of images that each have "
            "an ROI file of the same name.",
            metavar="PATH...",
        ),
    ],
    path: Paths = None,
    trace: Traces = None,
    path_um: PathsInUm = False,
    pixel_um: PixelUm = None,
    step_um: Annotated[
        float | None,
        option(
            "The distance between the planes of a z-stack, if the file does not state it.",
            "Camera",
            "UM",
        ),
    ] = None,
    channel: Annotated[
        list[str] | None,
        option(
            "A channel to measure, counted from 1, and the name of its marker. Repeat it for more.",
            COMMON,
            "N[=NAME]",
        ),
    ] = None,
    reference: Annotated[
        str | None,
        option(
            "The marker that defines the AIS. The brightness of each other marker is compared with "
            "it, within its limits. By default it is the marker of the first --channel.",
            "Analysis",
            "NAME",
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
            COMMON,
            "SHARE",
        ),
    ] = 0.1,
    smooth_um: Annotated[
        float,
        option(
            "The length of path, in µm, over which the brightness is smoothed. The default is 3.",
            "Analysis",
            "UM",
        ),
    ] = 3.0,
    soma: Annotated[
        str | None, option("A pixel in the soma, whose area is then measured.", "Paths", "X,Y")
    ] = None,
    soma_channel: Annotated[
        int,
        option(
            "The channel that shows the whole soma, counted from 1. The default is 1.",
            "Camera",
            "N",
        ),
    ] = 1,
    dataset: Dataset = None,
    contact_sheet: Annotated[
        Path | None,
        option(
            "Draw every path and its limits on its image, side by side, into this .png, .svg or "
            ".pdf file.",
            "Output",
            "FILE",
        ),
    ] = None,
    jobs: Annotated[
        int,
        typer.Option(
            help="How many images to analyse at the same time.",
            min=1,
            metavar="N",
            rich_help_panel="Analysis",
        ),
    ] = 1,
    *,
    output: aisid.plugin.Output,
) -> None:
    """Find where the AIS starts and ends, from a stain for AnkG, neurofascin or Nav.

    The brightness is measured along a path, which is a line that you draw on the axon,
    starting at the soma.

    Example: aisid stain ankg.tif --path axon.roi --channel 2=AnkG --level 0.33
    """
    markers = _markers(channel or [], files[0])
    measure: Callable[[Path], list[aisid.Result]] = partial(
        aisid_imaging.measure_stain,
        paths=path or (),
        trace=trace_ends(trace),
        paths_in_um=path_um,
        pixel_um=pixel_um,
        step_um=step_um,
        channels=markers,
        reference=reference,
        projection=projection,
        level=level,
        smooth_um=smooth_um,
        soma=numbers_if_given(soma, 2, "--soma X,Y"),
        soma_channel=soma_channel,
        dataset=dataset,
    )
    images = _images(files, output)
    if contact_sheet:
        images = _without_the_sheet(images, contact_sheet, named=files)
    if images == files and len(files) == 1:
        results = measure(files[0])
    elif path or trace or soma:
        raise aisid.UsageError(
            "--path, --trace and --soma are for one image. For several, save an ROI file beside "
            "each image, under the same name."
        )
    else:
        results = []
        for of_one_image in output.each(measure, images, jobs):
            results += of_one_image
        results = [replace(result, cell=_cell_of(result, images, output)) for result in results]
    output.report(results, _document)
    if contact_sheet:
        _draw_sheet(results, contact_sheet, n_images=len(images))


def _without_the_sheet(images: list[Path], sheet: Path, *, named: list[Path]) -> list[Path]:
    """An earlier sheet may lie among a folder's images. A stain must never be written over."""
    from aisid_imaging.images.paths import beside

    if sheet.suffix.lower() not in _FIGURES:
        raise aisid.UsageError("--contact-sheet should end in .png, .svg or .pdf.")
    if beside(sheet) or sheet.resolve() in [file.resolve() for file in named]:
        raise aisid.UsageError(f"{sheet.name} is a stain. Give the contact sheet another name.")
    return [image for image in images if image.resolve() != sheet.resolve()]


def _draw_sheet(results: "Sequence[aisid.Result]", sheet: Path, *, n_images: int) -> None:
    from aisid_imaging.stains.contact_sheet import DPI, contact_sheet

    stains = [result for result in results if result.kind == Kind.STAIN]
    stains = [stain for stain in stains if "image" in stain.traces]
    if not stains:
        raise aisid.InputError(
            f"{sheet.name} was not written, as no path was measured on an image."
        )
    n_failed = n_images - len({result.inputs[0].path for result in results})
    aisid.plugin.save_figure(partial(contact_sheet, stains, n_failed), sheet, dpi=DPI)


def _markers(texts: list[str], image: Path) -> dict[int, str]:
    """Read each --channel, which is N or N=NAME."""
    markers = {}
    for text in texts:
        number, _, marker = text.partition("=")
        if not number.strip().isdecimal():
            raise aisid.InputError(f"{image.name} has no channel {number!r}. Give its number.")
        markers[int(number)] = marker.strip()
    return markers


def _images(paths: list[Path], output: aisid.plugin.Output) -> list[Path]:
    from aisid_imaging.images.opening import STILLS

    images: list[Path] = []
    for path in paths:
        with output.attempt():
            found = aisid.plugin.find_files(path, STILLS)
            originals = [file for file in found if file.suffix.lower() not in _PREVIEWS]
            if path.is_dir() and originals:
                images += originals
            else:
                images += found
    return list(dict.fromkeys(images))


def _cell_of(result: "aisid.Result", images: list[Path], output: aisid.plugin.Output) -> str:
    """Each image is a cell of its name, unless --cell, a sheet or a folder of its own names it."""
    image = Path(result.inputs[0].path)
    cell = output.cell_of(image)
    folder = image.resolve().parent
    is_named_by_folder = cell == folder.name and not output.cell
    shares_folder = sum(other.resolve().parent == folder for other in images) > 1
    if is_named_by_folder and shares_folder:
        return image.stem
    return cell


def _document(results: "Sequence[aisid.Result]") -> dict[str, Any]:
    return {
        "paths": [result.as_dict() for result in results if result.kind == Kind.STAIN],
        "somas": [result.as_dict() for result in results if result.kind == Kind.SOMA],
    }
