"""Draw the manual's pictures anew, from the simulated demo: python docs/make_pictures.py

The pages' own commands are run, so that each picture is what a reader gets. To draw only some,
name them: python docs/make_pictures.py watch cell. The picture of the live view needs Chromium.
"""

from __future__ import annotations

import argparse
import asyncio
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import chdir
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Polygon
from PIL import Image

import aisid
from aisid.options import Options
from aisid.report import wording
from aisid.watch.app import WatchApp
from aisid.watch.experiment import Experiment
from aisid.watch.worker import Worker
from aisid_models.plugin import DEMO
from aisid_models.rig import Rig, record

DOCS = Path(__file__).resolve().parent
RECORDINGS = DOCS.parent / "recordings"
_SHRINK = 3  # from 300 dots an inch to 100
_COLOURS = 256  # for a small file
_SITES = {"ais": 4, "axon": 6, "active": 1, "passive": 2, "silent": 7}  # among the demo's files
_RIG = Rig(40_000, spikes=300, before_ms=8, after_ms=7, lfp_noise_uv=20)
_GREEN = "#009E73"  # the AIS, as in aisid's own figures
_BLUE = "#0072B2"
_CELL_GREY = "0.72"
_SCREEN = (100, 30)  # columns and lines: as wide as the manual's page can show legibly
_TURNS = 50  # of the live view's worker, a second apart: enough for it to read every file
_WATCHED = """file,cell,neurite,distance_um,reference
simulated_1.abf,simulated cell,basal,100,simulated_1_lifted.abf
simulated_2.abf,simulated cell,apical,100,
simulated_4.abf,simulated cell,axon,35,
"""


class _Artefact(NamedTuple):
    """A rig that has an artefact, with its pipette at the AIS or else in the bath."""

    rig: Rig
    at_ais: bool = True


_ARTEFACTS = {
    "hum": _Artefact(replace(_RIG, hum_uv=600, spikes=200, before_ms=60, after_ms=30)),
    "noise": _Artefact(replace(_RIG, spikes=12, lfp_noise_uv=200)),
    "pickup": _Artefact(replace(_RIG, pickup_ff=20), at_ais=False),
    "highpass": _Artefact(replace(_RIG, highpass_hz=300)),
    "lag": _Artefact(replace(_RIG, lfp_lag_us=200)),
}


def keep(picture: Path) -> None:
    """Put a small copy of a picture among those of the manual."""
    image = Image.open(picture).convert("RGB")
    image = image.resize(
        (image.width // _SHRINK, image.height // _SHRINK), Image.Resampling.LANCZOS
    )
    image.quantize(_COLOURS).save(DOCS / "pictures" / picture.name, optimize=True)


def _text(page: Path) -> str:
    return page.read_text("utf-8").replace("\\\n", "")


def pictures_of(page: Path) -> set[str]:
    """The names of the pictures that a page both shows and draws with its commands."""
    shown = set(re.findall(r"\(pictures/([^)]+)\.png\)", _text(page)))
    drawn = set(re.findall(r"--figure (\S+)\.png", _text(page)))
    return shown & drawn


def follow(page: Path, names: set[str]) -> None:
    """Run a page's commands, and keep the pictures of these names."""
    wanted = {f"{name}.png" for name in names}
    for command in re.findall(r"(?m)^\$ (.+)", _text(page)):
        program, *words = shlex.split(command)
        if program == "cd":
            os.chdir(*words)
            continue
        subprocess.run([sys.executable, "-m", program, *words], check=True, capture_output=True)
        for name in wanted & set(words):
            keep(Path(name))


def draw_site(
    name: str, site: aisid.Result, beside: tuple[str, aisid.Result] | None = None
) -> None:
    figure = Figure(figsize=(4.2, 2.6), layout="constrained")
    vm, lfp = figure.subplots(2, sharex=True, height_ratios=(1, 2))
    if beside:
        label, other = beside
        _draw_trace(lfp, other.traces["lfp"], colour="0.65", label=label)
    _draw_trace(vm, site.traces["vm"], colour="k")
    _draw_trace(lfp, site.traces["lfp"], colour=_BLUE)
    vm.set(ylabel="Vm (mV)", title=f"Simulated. The verdict: {wording.verdict(site)}")
    lfp.set(xlabel="Time from somatic threshold (ms)", ylabel="LFP (µV)")
    if beside:
        lfp.legend(frameon=False, loc="lower right")
    figure.savefig(f"{name}.png", dpi=300)
    keep(Path(f"{name}.png"))


def _draw_trace(ax: Axes, trace: aisid.Trace, *, colour: str, label: str | None = None) -> None:
    shown = (trace.axis > -2.5) & (trace.axis < 3.5)
    ax.plot(trace.axis[shown], trace.values[shown], color=colour, label=label, linewidth=1)
    ax.axvline(0, color="0.45", linestyle="--", linewidth=0.6)
    ax.spines[["top", "right"]].set_visible(False)


def draw_kind(name: str) -> None:
    draw_site(f"site-{name}", aisid.identify(RECORDINGS)[_SITES[name]])


def draw_artefact(name: str) -> None:
    rig, at_ais = _ARTEFACTS[name]
    if name == "hum":
        beside = ("Not cleaned", _judged(rig, at_ais=at_ais, clean=False))
    else:
        beside = ("A clean rig", _judged(_RIG, at_ais=at_ais))
    draw_site(f"artefact-{name}", _judged(rig, at_ais=at_ais), beside)


def _judged(rig: Rig, *, at_ais: bool, clean: bool = True) -> aisid.Result:
    """Record the demo's spike on a rig, and give the verdict on that site."""
    with np.load(DEMO / "drug.npz") as stored:
        time_ms = stored["time_ms"]
        vm_mv = stored["vm_mv"][0].astype(float)
        lfp_uv = stored["lfp_uv"][0].astype(float)
    if not at_ais:
        lfp_uv = np.zeros_like(lfp_uv)
    sweeps = record(time_ms, vm_mv, lfp_uv, rig=rig, seed=0)
    channels = {"Vm": sweeps[..., 0], "LFP": sweeps[..., 1]}
    recording = aisid.Recording.from_arrays(channels, units="mV", rate_hz=rig.rate_hz)
    return aisid.classify(aisid.average(recording, aisid.find_spikes(recording), clean=clean))


def draw_pipettes() -> None:
    """Sketch the experiment from the side, next to what the two pipettes record."""
    figure = Figure(figsize=(7.2, 3.0), layout="constrained")
    axes = figure.subplot_mosaic([["sketch", "vm"], ["sketch", "lfp"]], width_ratios=(2, 1))
    _sketch_neuron(axes["sketch"])
    _sketch_pipettes(axes["sketch"])
    axes["sketch"].set(xlim=(-42, 88), ylim=(-24, 52), aspect="equal")
    axes["sketch"].axis("off")

    site = aisid.identify(RECORDINGS)[_SITES["ais"]]
    vm, lfp = axes["vm"], axes["lfp"]
    _draw_trace(vm, site.traces["vm"], colour="k")
    _draw_trace(lfp, site.traces["lifted"], colour="0.6", label="Lifted")
    _draw_trace(lfp, site.traces["lfp"], colour=_GREEN, label="At the AIS")
    vm.set(title="1: the spike (simulated)", ylabel="Vm (mV)", xlim=(-1, 2))
    vm.tick_params(labelbottom=False)
    lfp.set(title="2: a dip that starts earlier", ylabel="LFP (µV)", xlim=(-1, 2))
    lfp.set_xlabel("Time from the soma's threshold (ms)")
    lfp.legend(frameon=False, loc="lower right", handlelength=1, borderaxespad=0)
    figure.savefig("pipettes.png", dpi=300)
    keep(Path("pipettes.png"))


def _sketch_neuron(ax: Axes) -> None:
    """The soma lies at the origin, and the axon runs to the right. Lengths are roughly in µm."""
    dendrites = (
        ([0, -20, -40], [0, -1, 6]),
        ([-20, -30, -40], [-1, -7, -9]),
        ([0, -12, -22], [0, -13, -17]),
    )
    for x, y in dendrites:
        ax.plot(x, y, color=_CELL_GREY, linewidth=3.5, solid_capstyle="round")
    ax.plot([0, 87], [0, 0], color=_CELL_GREY, linewidth=2.5)
    ax.plot([17, 54], [0, 0], color=_GREEN, linewidth=3.5)
    ax.add_patch(Circle((0, 0), 9, color=_CELL_GREY, zorder=3))
    ax.text(-32, -14, "Dendrites", ha="center")
    ax.text(1, -11, "Cell body\n(soma)", ha="center", va="top")
    ax.text(37, -3, "Axon initial\nsegment (AIS)", ha="center", va="top", color=_GREEN)
    ax.text(74, -3, "Axon", ha="center", va="top")


def _sketch_pipettes(ax: Axes) -> None:
    shape = np.array([(0, 0), (25, 10), (23, 15)])  # the tip, and the two corners of the far end
    mirrored = np.multiply(shape, (-1, 1))
    ax.add_patch(Polygon(np.add(mirrored, (-5, 7.5)), facecolor="0.95", edgecolor="k", zorder=4))
    ax.add_patch(Polygon(np.add(shape, (35, 2.5)), facecolor="#d5f0e8", edgecolor=_GREEN))
    ax.add_patch(Polygon(np.add(shape, (35, 21)), fill=False, edgecolor="0.5", linestyle="--"))
    ax.annotate("", xy=(35, 20.5), xytext=(35, 3.5), arrowprops={"arrowstyle": "->"})
    ax.text(-41, 25, "1. The patch pipette\nrecords the voltage\ninside the cell (Vm).")
    ax.text(62, 17, "2. The second\npipette records\njust outside (LFP).", va="top")
    ax.text(33, 12, "Lift by\n10 to 20 µm", ha="right", va="center")
    ax.text(26, 39, "3. Lifted, it records mostly the\nbackground, which aisid subtracts.")


def draw_watch() -> None:
    """Let the live view read three simulated sites, and photograph its screen."""
    folder = Path("today")
    folder.mkdir()
    (folder / "sites.csv").write_text(_WATCHED, "utf-8")
    for name in re.findall(r"\w+\.abf", _WATCHED):
        shutil.copyfile(RECORDINGS / name, folder / name)
    worker = Worker(Experiment(folder, Options(), archive=None), threading.Event())
    for second in range(_TURNS):
        worker.turn(second)
    _photograph(asyncio.run(_screen_as_svg(worker)), Path("watch.png"))
    keep(Path("watch.png"))


async def _screen_as_svg(worker: Worker) -> str:
    app = WatchApp(worker)
    async with app.run_test(size=_SCREEN) as pilot:
        await pilot.pause()
        app.redraw()  # The trace is drawn to fit its panel, which only now has a size.
        await pilot.pause()
        return app.export_screenshot(title="aisid watch")


def _photograph(svg: str, picture: Path) -> None:
    """Turn Textual's SVG into a PNG, with a local font in place of the one that it would fetch."""
    svg = re.sub(r"(?s)@font-face \{.*?\}", "", svg).replace("Fira Code", "DejaVu Sans Mono")
    page = Path("screen.svg").resolve()
    page.write_text(svg, "utf-8")
    command = [
        "chromium",
        "--headless",
        "--no-sandbox",  # Chromium has none in a container, and the page is our own.
        "--window-size=1000,1000",  # larger than the picture, which is then cut out
        f"--force-device-scale-factor={_SHRINK}",
        "--default-background-color=00000000",
        f"--screenshot={picture.resolve()}",
        page.as_uri(),
    ]
    subprocess.run(command, check=True, capture_output=True)
    image = Image.open(picture)
    image = image.crop(image.getbbox())
    Image.alpha_composite(Image.new("RGBA", image.size, "white"), image).save(picture)


def drawings() -> dict[str, Callable[[], None]]:
    """The pictures that no page's commands draw, by name."""
    return {
        "pipettes": draw_pipettes,
        "watch": draw_watch,
        **{f"site-{name}": partial(draw_kind, name) for name in _SITES},
        **{f"artefact-{name}": partial(draw_artefact, name) for name in _ARTEFACTS},
    }


def main() -> None:
    of_pages = {page: pictures_of(page) for page in sorted(DOCS.glob("*.md"))}
    known = set(drawings()).union(*of_pages.values())
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="The pictures to draw. By default, all are drawn.")
    chosen = set(parser.parse_args().names) or known
    if unknown := chosen - known:
        parser.error(f"No picture is called {min(unknown)}. There are: {', '.join(sorted(known))}.")
    mpl.rcParams["font.size"] = 8
    for name in sorted(chosen & set(drawings())):
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            drawings()[name]()
    for page, names in of_pages.items():
        if names & chosen:
            with tempfile.TemporaryDirectory() as folder, chdir(folder):
                follow(page, names & chosen)


if __name__ == "__main__":
    main()
