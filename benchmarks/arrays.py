"""A simulated array of electrodes against one of them: python -m benchmarks.arrays [LFP_RATE_HZ]"""

from __future__ import annotations

import sys
import tempfile
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pynwb

from aisid.data.result import Array
from aisid_models.plugin import DEMO
from aisid_models.rig import Rig, record
from benchmarks.processes import print_costs, side_by_side

ELECTRODES, PITCH_UM, ACROSS = 250, 17.5, 16
RIG = Rig(
    20_000, 6_000, spikes=600, before_ms=60, after_ms=40, gap_free=True, lfp_noise_uv=0
)  # 60 s


def write_array(
    path: Path, vm_mv: Array, lfp_uv: Array, xy: Array, rate_hz: float, lfp_hz: float
) -> None:
    """Write Vm beside an array's 16-bit samples, in units of 0.2 µV."""
    file = pynwb.NWBFile("Simulated", "1", datetime(2026, 1, 1, tzinfo=UTC))
    device = file.create_device(name="simulated")
    pipette = file.create_icephys_electrode(name="soma", description="", device=device)
    group = file.create_electrode_group("array", "", "", device)
    for x, y in xy.tolist():
        file.add_electrode(group=group, location="culture", rel_x=x, rel_y=y)
    region = file.create_electrode_table_region(list(range(len(xy))), "")
    about = {"electrode": pipette, "gain": 1.0, "rate": float(rate_hz), "conversion": 1e-3}
    file.add_acquisition(
        pynwb.icephys.CurrentClampSeries(name="vm", data=vm_mv.astype("f4"), **about)
    )
    about = {"electrodes": region, "rate": float(lfp_hz), "conversion": 0.2e-6}
    file.add_acquisition(pynwb.ecephys.ElectricalSeries(name="array", data=lfp_uv, **about))
    with pynwb.NWBHDF5IO(path, "w") as writer:
        writer.write(file)


def main() -> None:
    lfp_hz = float(sys.argv[1]) if sys.argv[1:] else RIG.rate_hz
    with np.load(DEMO / "drug.npz") as stored:
        vm, lfp = record(stored["time_ms"], stored["vm_mv"][0], stored["lfp_uv"][0], RIG, 0)[0].T
    lfp = np.interp(np.arange(0, len(lfp), RIG.rate_hz / lfp_hz), np.arange(len(lfp)), 1e3 * lfp)
    xy = PITCH_UM * np.column_stack(np.divmod(np.arange(ELECTRODES), ACROSS))
    nearness = 8 / np.hypot(8, np.linalg.norm(xy - xy[ELECTRODES // 2 + 3], axis=1))
    rng, samples = np.random.default_rng(0), np.empty((len(lfp), ELECTRODES), "i2")
    for first in range(0, len(lfp), 50_000):
        field = np.outer(lfp[first : first + 50_000], nearness)
        samples[first : first + 50_000] = 5 * (field + 10 * rng.standard_normal(field.shape, "f4"))
    with tempfile.TemporaryDirectory() as name:
        one = np.s_[ELECTRODES // 2 + 3 : ELECTRODES // 2 + 4]
        write_array(Path(name, "one.nwb"), vm, samples[:, one], xy[one], RIG.rate_hz, lfp_hz)
        write_array(Path(name, "all.nwb"), vm, samples, xy, RIG.rate_hz, lfp_hz)
        commands = {
            "A file with one electrode": ["-m", "aisid", "identify", "one.nwb"],
            f"{ELECTRODES} electrodes": ["-m", "aisid", "identify", "all.nwb", "--lfp", "all"],
        }
        print_costs(side_by_side(commands, Path(name), repeats=3))


if __name__ == "__main__":
    main()
