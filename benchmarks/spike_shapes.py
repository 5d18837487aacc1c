"""How well slow frames time spikes of real shapes: python -m benchmarks.spike_shapes [FILE...]

Each FILE is a patch recording, whose mean spike is delayed along a simulated axon and filmed at the
papers' frame rate and light. Without any, drawn spikes of several widths are used.
"""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import NamedTuple

import joblib
import numpy as np

import aisid
from aisid_imaging import measure_speed
from aisid_imaging.estimates import Array
from aisid_models.camera import Camera

STEP_MS = 0.02
TIME_MS = np.arange(-10, 40, STEP_MS)
FRAME_MS = Camera.frame_ms
N_SPIKES = 100  # the papers fire 80 or 125
PERIOD_FRAMES = 32
LENGTH_UM = 60  # with pixels of 1 µm
AIS_UM = 32  # the papers' mean length of the AIS, over which they state the signal-to-noise ratio
PAPERS_SNR = 17.2
GLOW = np.exp(-((np.arange(9) - 4) ** 2) / 3)  # across the axon
BACKGROUND = 0.15


class Trial(NamedTuple):
    error: float  # of the delay, in µs/µm
    limit: float  # the least SD that shot noise allows it
    delay_holds: bool
    speed_holds: bool
    widening_holds: bool
    is_warned: bool


def drawn_spike(width_ms: float, undershoot: float) -> Array:
    """A spike of height 1, which falls half as steeply as it rises."""
    rise = (1 + np.tanh(TIME_MS / (width_ms / 6))) / 2
    fall = (1 + np.tanh((TIME_MS - width_ms) / (width_ms / 3))) / 2
    recovery = np.exp(-TIME_MS.clip(0) / 6)
    return _back_to_rest(rise - fall - undershoot * fall * recovery, end_ms=40)


def recorded_spike(file: Path) -> Array:
    """The mean of the spikes of a recording that stand most alone, with a height of 1."""
    recording = aisid.read(file)
    spikes = aisid.find_spikes(recording)
    samples = recording.sweep_edges[spikes.sweep] + spikes.time_s * recording.rate_hz
    per_ms = recording.rate_hz / 1e3
    gaps_ms = np.diff(samples, prepend=-np.inf, append=np.inf) / per_ms
    room_ms = np.minimum(gaps_ms[:-1], gaps_ms[1:]).clip(max=TIME_MS[-1])
    alone = samples[room_ms >= np.median(room_ms)]
    vm_mv = spikes.vm.values()
    around = np.interp(alone[:, None] + TIME_MS * per_ms, np.arange(len(vm_mv)), vm_mv)
    return _back_to_rest(around.mean(axis=0), end_ms=0.8 * np.median(room_ms))


def _back_to_rest(spike: Array, *, end_ms: float) -> Array:
    """Count from 3 ms before the spike, and lead its tail back to that level."""
    from_foot = spike - np.interp(-3, TIME_MS, spike)
    faded = from_foot * np.interp(TIME_MS, [-3.1, -3, end_ms / 2, end_ms], [0, 1, 1, 0])
    return faded / faded.max()


def exposed(spike: Array, arrivals_ms: Array) -> Array:
    """The mean of a spike over each frame, for arrivals of spikes × places: frames × places."""
    edges_ms = np.arange(PERIOD_FRAMES + 1)[:, None] * FRAME_MS
    gathered = np.interp(edges_ms - arrivals_ms[:, None], TIME_MS, np.cumsum(spike) * STEP_MS)
    return np.diff(gathered, axis=1).reshape(-1, arrivals_ms.shape[1]) / FRAME_MS


def trial(spike: Array, seed: int, *, snr: float = PAPERS_SNR) -> Trial:
    """Film one axon. `snr` is that of a spike's highest frame, in the light of the whole AIS."""
    rng = np.random.default_rng(seed)
    true = 1e3 / rng.uniform(70, 200)
    x_um = np.arange(LENGTH_UM)
    arrivals_ms = rng.normal(15, FRAME_MS, (N_SPIKES, 1)) + true * x_um / 1e3
    change = 0.35 * exposed(spike, arrivals_ms)
    height = change.reshape(N_SPIKES, PERIOD_FRAMES, -1).max(axis=1).mean()
    photons = (snr / height) ** 2 / (AIS_UM * np.sum(GLOW**2 / (GLOW + BACKGROUND)))
    light = photons * (BACKGROUND + GLOW[:, None] * (1 + change[:, None]))

    # The bound of Cramér and Rao, for one who knows the spike's shape and the time of each.
    slope = 0.35 * (exposed(spike, arrivals_ms + STEP_MS) - exposed(spike, arrivals_ms - STEP_MS))
    by_delay = photons * GLOW[:, None] * (slope / (2 * STEP_MS) * (x_um - x_um.mean()))[:, None]
    limit = 1e3 / np.sqrt(np.sum(by_delay**2 / light))

    movie, path = measure_speed(
        rng.poisson(light).astype(np.uint32),
        {"axon": [[0, 4], [LENGTH_UM - 1, 4]]},
        pixel_um=1,
        frame_ms=FRAME_MS,
        offset=0,
        shutter="global",
    )
    return Trial(
        error=path.whole_delay_us_per_um.value - true,
        limit=limit,
        delay_holds=holds(path.whole_delay_us_per_um, true),
        speed_holds=holds(path.whole_um_per_ms, 1e3 / true),
        widening_holds=holds(path.whole_widening_us_per_um, 0),
        is_warned=bool(movie.warnings or path.warnings),
    )


def holds(measure: aisid.Measure, true: float) -> bool:
    low, high = measure.interval or (np.inf, None)
    return (low is None or low <= true) and (high is None or true <= high)


def row(name: str, spike: Array, trials: list[Trial]) -> str:
    error, limit, *shares = np.transpose(trials)
    width_ms = np.sum(spike > 0.5) * STEP_MS
    rms = np.sqrt(np.mean(error**2))
    cells = [name, f"{width_ms:.1f}", f"{error.mean():+.2f}", f"{rms:.2f}", f"{limit.mean():.2f}"]
    cells += [f"{rms / limit.mean():.2f}", *(f"{share.mean():.0%}" for share in shares)]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--movies", type=int, default=100, help="for each shape")
    parser.add_argument("--snr", type=float, default=PAPERS_SNR)
    arguments = parser.parse_args()
    spikes = {file.stem: recorded_spike(file) for file in arguments.files}
    if not spikes:
        spikes = {f"drawn, {width_ms} ms": drawn_spike(width_ms, 0.25) for width_ms in (0.5, 1, 2)}
    print(
        "| Spike | Half-width (ms) | Bias | Error | Limit | Ratio | Delay held | Speed held "
        "| Widening held | Warned |"
    )
    for name, spike in spikes.items():
        runs = (joblib.delayed(trial)(spike, i, snr=arguments.snr) for i in range(arguments.movies))
        print(row(name, spike, joblib.Parallel(-1)(runs)), flush=True)


if __name__ == "__main__":
    main()
