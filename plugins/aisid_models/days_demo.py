"""The demo's two simulated days at the rig, which the manual's worked study analyses."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from aisid_models.abf import write_abf
from aisid_models.drug_demo import RIG, ModelSpikes, exchanged, record_in_drug, stored_spikes

_DAYS = (datetime(2026, 3, 16, 10), datetime(2026, 3, 17, 10))  # one mouse on each
_CELLS_A_DAY = 3
_SPIKES = 180  # in each file, at one a second
_APART = timedelta(seconds=_SPIKES + 10)  # from the start of one file to that of the next
_SPOILT = (2, "cell2")  # the day and the cell whose first recording of the AIS is excluded
_HEADINGS = "file,cell,animal,neurite,distance_um,condition,exclude"


class _Take(NamedTuple):
    """One file of the day."""

    cell: str
    fields: str  # of the sheet, from the neurite on
    model: ModelSpikes
    nearness: float  # the LFP, as a multiple of the model's
    dose: float = 0.0  # the share of the strongest dose that arrives during the file


def write_days(folder: Path, spikes: Path) -> None:
    """Write a folder for each day, with its recordings and its sheet."""
    model = stored_spikes(spikes)
    rng = np.random.default_rng(0)
    for day, morning in enumerate(_DAYS, 1):
        today = folder / f"day{day}"
        today.mkdir(parents=True, exist_ok=True)
        rows = [_HEADINGS]
        for index, take in enumerate(_takes(day, model, rng)):
            time_s = np.arange(_SPIKES) + rng.uniform(0, 0.9, _SPIKES)
            doses = take.dose * exchanged(time_s)
            sweeps = record_in_drug(take.model, doses, nearness=take.nearness, seed=[0, day, index])
            path = today / f"{index + 1:04}.abf"
            write_abf(path, sweeps, RIG.rate_hz, starts_s=time_s, started=morning + index * _APART)
            rows.append(f"{path.name},{take.cell},simulated{day},{take.fields}")
        (today / "sites.csv").write_text("\n".join([*rows, ""]))


def _takes(day: int, at_ais: ModelSpikes, rng: np.random.Generator) -> Iterator[_Take]:
    """Each cell is recorded at a dendrite, at the AIS, and there again in the drug."""
    at_dendrite = at_ais._replace(lfp_uv=at_ais.dendrite_uv[np.newaxis])
    for number in range(1, _CELLS_A_DAY + 1):
        cell = f"cell{number}"
        nearness = rng.uniform(0.7, 1.3)
        yield _Take(cell, "upper,100,,", at_dendrite, nearness=nearness)
        if (day, cell) == _SPOILT:
            yield _Take(cell, "lower,35,,pipette drifted", at_ais, nearness=nearness / 5)
        yield _Take(cell, "lower,35,,", at_ais, nearness=nearness)
        yield _Take(cell, ",,drug,", at_ais, nearness=nearness, dose=rng.uniform(0.6, 1))
