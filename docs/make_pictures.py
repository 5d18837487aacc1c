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

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from PIL import Image

import aisid
from aisid.report import wording
from aisid_models.plugin import DEMO
from aisid_models.rig import Rig, record

DOCS = Path(__file__).resolve().parent
_SHRINK, _COLOURS = 3, 256  # 100 dots an inch, in a small file
_SITES = {"ais": 4, "axon": 6, "active": 1, "passive": 2, "silent": 7}  # among the demo's files
_RIG = Rig(40_000, spikes=300, before_ms=8, after_ms=7, lfp_noise_uv=20)
# Each artefact: the rig that has it, and whether the pipette is at the AIS or in the bath.
_ARTEFACTS = {
    "hum": (replace(_RIG, hum_uv=600, spikes=200, before_ms=60, after_ms=30), True),
    "noise": (replace(_RIG, spikes=12, lfp_noise_uv=200), True),
    "pickup": (replace(_RIG, pickup_ff=20), False),
    "highpass": (replace(_RIG, highpass_hz=300), True),
    "lag": (replace(_RIG, lfp_lag_us=200), True),
}


def keep(picture: Path) -> None:
    image = Image.open(picture).convert("RGB")
    image = image.resize(
        (image.width // _SHRINK, image.height // _SHRINK), Image.Resampling.LANCZOS
    )
    image.quantize(_COLOURS).save(DOCS / "pictures" / picture.name, optimize=True)


def follow(page: Path) -> None:
    text = page.read_text("utf-8").replace("\\\n", "")
    wanted = set(re.findall(r"\(pictures/([^)]+)\)", text)) & set(
        re.findall(r"--figure (\S+)", text)
    )
    for command in re.findall(r"(?m)^\$ (.+)", text) if wanted else ():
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
    curves = [(vm, site.traces["vm"], "k", None), (lfp, site.traces["lfp"], "#0072B2", None)]
    curves[:0] = [(lfp, beside[1].traces["lfp"], "0.65", beside[0])] if beside else []
    for ax, trace, colour, label in curves:
        shown = (trace.axis > -2.5) & (trace.axis < 3.5)
        ax.plot(trace.axis[shown], trace.values[shown], color=colour, label=label, linewidth=1)
        ax.axvline(0, color="0.45", linestyle="--", linewidth=0.6)
        ax.spines[["top", "right"]].set_visible(False)
    vm.set(ylabel="Vm (mV)", title=f"Simulated. The verdict: {wording.verdict(site)}")
    lfp.set(xlabel="Time from somatic threshold (ms)", ylabel="LFP (µV)")
    if beside:
        lfp.legend(frameon=False, loc="lower right")
    figure.savefig(f"{name}.png", dpi=300)
    keep(Path(f"{name}.png"))


def draw_verdicts() -> None:
    results = aisid.identify(DOCS.parent / "recordings")
    for name, number in _SITES.items():
        draw_site(f"site-{name}", results[number])
    with np.load(DEMO / "drug.npz") as stored:
        time_ms, vm_mv, lfp_uv = stored["time_ms"], stored["vm_mv"][0], stored["lfp_uv"][0]

    def judged(rig: Rig, at_ais: bool, clean: bool = True) -> aisid.Result:
        sweeps = record(time_ms, vm_mv.astype(float), at_ais * lfp_uv.astype(float), rig, 0)
        channels = {"Vm": sweeps[..., 0], "LFP": sweeps[..., 1]}
        recording = aisid.Recording.from_arrays(channels, units="mV", rate_hz=rig.rate_hz)
        return aisid.classify(aisid.average(recording, aisid.find_spikes(recording), clean=clean))

    for name, (rig, at_ais) in _ARTEFACTS.items():
        other = (
            ("Not cleaned", judged(rig, at_ais, False))
            if name == "hum"
            else ("A clean rig", judged(_RIG, at_ais))
        )
        draw_site(f"artefact-{name}", judged(rig, at_ais), other)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chdir(folder), mpl.rc_context({"font.size": 8}):
        draw_verdicts()
    for page in sorted(DOCS.glob("*.md")):
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            follow(page)
