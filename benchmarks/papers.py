"""The papers' modelling results beside ours: python -m benchmarks.papers [FOLDER]

FOLDER holds the SWC files of Moubarak et al., and an expected.csv with each cell's `ais_start_um`
and `ais_length_um`. Without it, that part is left out.
"""

from __future__ import annotations

import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import joblib
import numpy as np

import aisid
from aisid_models import axon, dopamine
from aisid_models.kinds import Timing
from aisid_models.runs import Model
from aisid_models.tree import Tree
from aisid_morphology import measure_tree


def values(model: Model) -> dict[str, Any]:
    try:
        return model.result(model.fire()).as_dict()
    except aisid.InputError:  # no branch to cut, or no spike
        return {}


def run(base: Model, *changes: dict[str, Any]) -> list[dict[str, Any]]:
    return joblib.Parallel(-1)(
        joblib.delayed(values)(replace(base, **change)) for change in changes
    )


def listed(runs: list[dict[str, Any]], name: str) -> str:
    return ", ".join(f"{found[name]:.0f}" for found in runs)


def by_timing(runs: list[dict[str, Any]], timing: Timing) -> str:
    parts = []
    for name in ("initiation_um", "ais_back_um_per_ms", "ais_forward_um_per_ms", "axon_um_per_ms"):
        found = np.array([one[f"{timing}_{name}"] for one in runs], float)
        parts.append(f"{name} {found[0]:.0f}, {found[1]:.0f}")
    return "; ".join(parts)


def chen() -> None:
    back, forward, wild = "back_um_per_ms", "forward_um_per_ms", axon.PRESETS["wild-type"]
    wild = replace(wild, arrival="peak")  # as the paper times its model
    finer = {"step_ms": wild.step_ms / 2, "segment_um": wild.segment_um / 2}
    usual, fine, *origins = run(
        wild, {}, finer, *({"ais_start_um": 20, "origin": o} for o in ("soma", "dendrite"))
    )
    both = [usual, values(replace(axon.PRESETS["app-ps1"], arrival="peak"))]
    graded = replace(wild, channels="graded", nav12=5000, nav16=5000)
    print(f"Initiation, as a share of the AIS: {usual['initiation_share_of_ais']:.2f}")
    print("Wild type and APP/PS1, back:", listed(both, back), "forward:", listed(both, forward))
    for timing in Timing:
        print(f"Wild type and APP/PS1, {timing}:", by_timing(both, timing))
    print("Back, somatic and dendritic AIS:", listed(origins, back))
    print(
        "Forward, graded AIS of 30 to 70 µm:",
        listed(run(graded, *({"ais_length_um": x} for x in range(30, 71, 10))), forward),
    )
    print(
        "Halved steps:",
        *(f"{fine[k] / usual[k] - 1:+.1%}" for k in (back, forward, "axon_um_per_ms")),
    )


def tian() -> None:
    speed, diameters = "speed_um_per_ms", np.arange(1, 9) / 2
    thick = run(Tree(arrival="peak"), *({"diameter_um": d} for d in diameters))
    r = np.corrcoef(np.sqrt(diameters), [found[speed] for found in thick])[0, 1]
    print(f"Diameters of 0.5 to 4 µm: {listed(thick, speed)}; r with the root {r:.5f}")
    print(
        "Rall trees of 1 to 5 levels:",
        listed(
            run(Tree(diameter_um=5, arrival="peak"), *({"levels": n} for n in range(1, 6))), speed
        ),
    )
    fork, fine = run(
        Tree(arrival="peak"),
        {"levels": 2, "daughters": "equal"},
        {"step_ms": 0.005, "segment_um": 2.5},
    )
    print(
        "Equal fork, before and after:",
        *(round(fork[f"{x}_fork_um_per_ms"]) for x in ("before", "after")),
    )
    print(f"Halved steps: {fine[speed] / thick[3][speed] - 1:+.1%}")


def moubarak(folder: Path) -> None:
    table = aisid.read_table(folder / "expected.csv")
    cells = [
        {
            "file": str(folder / f"{name}.swc"),
            "ais_start_um": float(start),
            "ais_length_um": float(length),
        }
        for name, start, length in zip(
            table["cell"], table["ais_start_um"], table["ais_length_um"], strict=True
        )
    ]
    shapes = [measure_tree(str(cell["file"])) for cell in cells]
    segments = np.array([(shape.abd_segments.value, shape.nabd_segments.value) for shape in shapes])
    for name, preset in dopamine.PRESETS.items():
        whole, *cuts = (
            np.array(
                [
                    found.get("half_width_ms")
                    for found in run(preset, *(c | {"cut": cut} for c in cells))
                ],
                float,
            )
            for cut in ("none", "abd", "nabd")
        )
        used = np.isfinite(whole) & (segments[:, 0] > 0)
        design = np.column_stack([np.ones(used.sum()), segments[used]])
        fitted = design @ np.linalg.lstsq(design, whole[used])[0]
        abd, nabd, both = (np.corrcoef(x, whole[used])[0, 1] for x in (*segments[used].T, fitted))
        print(
            f"{name}: {np.isfinite(whole).sum()} of {len(cells)} fire; "
            f"half-width {np.nanmean(whole):.2f} ms"
        )
        print(
            f"  over {used.sum()} with an ABD: "
            f"r = {abd:+.2f} (ABD), {nabd:+.2f} (nABD), {both:.2f} (both)"
        )
        for kind, cut in zip(("ABD", "nABD"), cuts, strict=True):
            ratio = (cut / whole)[np.isfinite(cut / whole)]
            print(f"  {kind} cut: {ratio.mean():.1%}; wider in {(ratio > 1).sum()} of {len(ratio)}")


if __name__ == "__main__":
    chen()
    tian()
    for argument in sys.argv[1:]:
        moubarak(Path(argument))
