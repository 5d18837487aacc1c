"""Draw the manual's pictures anew, from the simulated demo: python docs/make_pictures.py

The pages' own commands are run, so that each picture is what a reader gets.
"""

from __future__ import annotations

import os
import re
import shlex
import subprocess
import sys
import tempfile
from contextlib import chdir
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

import aisid
from aisid.report import wording
from aisid_models.plugin import DEMO
from aisid_models.rig import Rig, record

DOCS = Path(__file__).resolve().parent
_SHRINK = 3  # from 300 dots an inch to 100
_COLOURS = 256  # for a small file
_SITES = {"ais": 4, "axon": 6, "active": 1, "passive": 2, "silent": 7}  # among the demo's files
_RIG = Rig(40_000, spikes=300, before_ms=8, after_ms=7, lfp_noise_uv=20)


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


def follow(page: Path) -> None:
    """Run a page's commands, if they draw any picture that the page shows."""
    text = page.read_text("utf-8").replace("\\\n", "")
    shown = set(re.findall(r"\(pictures/([^)]+)\)", text))
    drawn = set(re.findall(r"--figure (\S+)", text))
    wanted = shown & drawn
    if not wanted:
        return
    for command in re.findall(r"(?m)^\$ (.+)", text):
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
    _draw_trace(lfp, site.traces["lfp"], colour="#0072B2")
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


def draw_verdicts() -> None:
    results = aisid.identify(DOCS.parent / "recordings")
    for name, number in _SITES.items():
        draw_site(f"site-{name}", results[number])
    for name, (rig, at_ais) in _ARTEFACTS.items():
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


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chdir(folder), mpl.rc_context({"font.size": 8}):
        draw_verdicts()
    for page in sorted(DOCS.glob("*.md")):
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            follow(page)
