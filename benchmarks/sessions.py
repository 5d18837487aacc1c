"""Record the sites of a visited cell into ABF files, and ask aisid about them."""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from pathlib import Path
from typing import Literal

import aisid
from aisid_models.fields import Waveforms
from aisid_models.rig import Rig
from aisid_models.virtual_rig import write_recording
from benchmarks.visits import STIMULI, Visit

Rule = Literal["robust", "published"]


class Reference(Enum):
    NONE = auto()
    OFF_THE_CELL = auto()  # one file for all sites, given as --reference
    LIFTED = auto()  # one for each site


@dataclass(frozen=True, kw_only=True)
class Setup:
    """How a cell is fired and recorded."""

    stimulus: str = "steady"  # a key of `STIMULI`
    spikes: int = 200
    bridge_mohm: float = 0.0
    vm_lag_us: float = 0.0
    pickup_ff: float = 0.0
    invert_lfp: bool = False

    @property
    def rig(self) -> Rig:
        changes = {name: value for name, value in vars(self).items() if name != "stimulus"}
        return replace(STIMULI[self.stimulus], **changes)


class Session:
    """One cell on one set-up. Each file is recorded when it is first needed, and only once."""

    def __init__(self, visit: Visit, setup: Setup, folder: Path, seed: int) -> None:
        self._visit, self._rig, self._fired = visit, setup.rig, visit.fired[setup.stimulus]
        number = zlib.crc32(repr(setup).encode())
        self._seed = [seed, visit.seed, number]
        self._folder = folder / str(number)
        self._folder.mkdir(exist_ok=True)
        self._averages: dict[tuple[int, Rule], aisid.Average] = {}

    def judge(self, sites: Sequence[int], reference: Reference, rule: Rule) -> list[aisid.Result]:
        """The result for a cell of these sites, and those of the sites, labelled by their numbers.

        A site whose file aisid refuses has no result.
        """
        if reference is Reference.NONE:
            return self._judge_averages(sites, rule)
        files = [self._near(site) for site in sites]
        refused: list[aisid.InputError] = []
        if reference is Reference.LIFTED:
            lifted = {
                str(site): self.record(f"{site} lifted", self._fired.lifted[site]) for site in sites
            }
            return aisid.identify(files, lifted=lifted, rule=rule, on_error=refused.append)
        off_the_cell = self.record("off the cell", self._fired.off_the_cell)
        try:
            return aisid.identify(files, reference=off_the_cell, rule=rule, on_error=refused.append)
        except aisid.InputError:  # an unusable reference stops the whole run
            return []

    def record(self, name: str, waves: Waveforms, rig: Rig | None = None) -> Path:
        file = self._folder / f"{name}.abf"
        if not file.exists():
            seed = [*self._seed, zlib.crc32(name.encode())]
            write_recording(file, waves, rig or self._rig, seed, self._visit.time_ms)
        return file

    def _near(self, site: int) -> Path:
        return self.record(str(site), self._fired.near[site])

    def _judge_averages(self, sites: Sequence[int], rule: Rule) -> list[aisid.Result]:
        """Do as `identify` does, but average a site only once for all the sets that it is in."""
        averages = {}
        for site in sites:
            if (site, rule) not in self._averages:
                try:
                    recording = aisid.read(self._near(site))
                    spikes = aisid.find_spikes(recording)
                    average = aisid.average(recording, spikes, clean=rule != "published")
                except aisid.InputError:
                    continue
                self._averages[site, rule] = average
            averages[str(site)] = self._averages[site, rule]
        return aisid.classify_cell(averages, rule=rule) if averages else []
