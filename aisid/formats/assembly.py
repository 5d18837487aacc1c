"""From signals with their own rates, times and gains to one `Recording` on one clock.

A reader describes what its file holds as `Signal`s, which signals.py defines, and returns what
`assemble` makes of them. Nothing else in this module concerns a reader.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import PurePath

import numpy as np

from aisid.data.recording import FASTEST_HZ, Channel, Recording
from aisid.data.result import Source
from aisid.errors import InputError, listed
from aisid.formats.placing import ChannelBuilder, Slot, slots_of
from aisid.formats.signals import Signal, Sweeps, is_vm, is_voltage

_LONGEST = 100  # times the samples that were recorded; more means that a rate or a time is wrong
_SAME_RATE = 0.999  # of the fastest rate: those above this differ from it only by rounding


def assemble(
    sweeps: Sweeps,
    source: Source,
    format: str,
    notes: Sequence[str] = (),
    *,
    timed: bool = True,
) -> Recording:
    """Make a recording from the signals that a reader has found in a file.

    Vm sets the clock and the span of each sweep. It is the first voltage that rests between -150
    and -20 mV. Without one, the clock is that of the fastest voltage, or else of the fastest
    signal. Other signals are cut to the sweep, and interpolated if they lie off the clock.

    A sweep without samples, or with gaps in Vm, stays in as an empty one, so that the others keep
    their numbers.

    Parameters
    ----------
    sweeps
        A list of `Signal`s for each sweep. A continuous recording is one sweep: `[[vm, lfp]]`.
        The channels come in the order in which their names first appear.
    source
        The file and its hash, as `Source.of(path)` gives them.
    format
        The name of the format as the user is to see it, such as "WinWCP".
    notes
        Whole sentences that the user should read, such as what the reader had to guess. They
        become the recording's warnings.
    timed
        Whether the signals' `start_s` tell when each sweep began. If not, they only align the
        signals within a sweep.

    Returns
    -------
    Recording
        One channel for each name. Add tags and the like to it with `dataclasses.replace`.

    Raises
    ------
    InputError
        If there are no samples, or if their rates or times are impossible.

    Examples
    --------
    >>> import numpy as np
    >>> from aisid.plugin import Source
    >>> vm = Signal("Vm", "V", np.full(2000, -650), rate_hz=20_000, gain=1e-4)
    >>> lfp = Signal("LFP", "uV", np.zeros(1000), rate_hz=10_000)
    >>> recording = assemble([[vm, lfp]], Source("example", sha256=""), "Example")
    >>> recording.rate_hz, recording.sweeps
    (20000.0, [(0, 2000)])
    >>> recording.channels[0].values(0, 2).round().tolist()
    [-65.0, -65.0]
    """
    file_name = PurePath(source.path).name
    warnings = list(notes)
    _check_rates(file_name, sweeps)
    usable = _without_gaps(sweeps)
    runs = _all_signals(usable)
    if not runs:
        raise InputError(f"{file_name} holds no samples. Record it again.")
    vm_name = _name_of_vm(runs)
    if vm_name:
        usable = _with_whole_vm(sweeps, usable, vm_name, warnings)

    rate_hz = _clock_hz(runs, vm_name)
    slots = slots_of(usable, vm_name, rate_hz)
    edges = np.cumsum([0, *(slot.length for slot in slots)])
    if edges[-1] > _LONGEST * sum(len(run.samples) for run in runs):
        raise InputError(
            f"{file_name} has signals too far apart in time or rate to be read as one recording. "
            "Save them in separate files."
        )

    builders = {
        signal.name: ChannelBuilder(signal.name, rate_hz) for signal in _all_signals(sweeps)
    }
    _place(usable, slots, builders, warnings)
    channels = _channels(file_name, builders, length=edges[-1], warnings=warnings)
    starts_s = np.array([slot.start_s for slot in slots]) if timed else None
    return Recording(
        channels=channels,
        rate_hz=rate_hz,
        sweep_edges=edges,
        source=source,
        format=format,
        sweep_starts_s=starts_s,
        warnings=tuple(dict.fromkeys(warnings)),
    )


def numbered(sweeps: Sequence[int]) -> str:
    """Name some sweeps in a message."""
    noun = "sweeps" if len(sweeps) > 1 else "sweep"
    return f"{noun} {listed([str(i) for i in sweeps])} (counted from 0)"


def _all_signals(sweeps: Sweeps) -> list[Signal]:
    return [signal for sweep in sweeps for signal in sweep]


def _check_rates(file_name: str, sweeps: Sweeps) -> None:
    for signal in _all_signals(sweeps):
        if not 0 < signal.rate_hz <= FASTEST_HZ:
            raise InputError(
                f"{file_name} gives its sampling rate as {signal.rate_hz:g} Hz, which cannot be "
                "right. Save it again with the true rate."
            )


def _without_gaps(sweeps: Sweeps) -> list[list[Signal]]:
    """Cut each signal into its runs of numbers, leaving out any NaN."""
    runs_by_id: dict[int, list[Signal]] = {}  # one continuous signal may go with every sweep
    cut_sweeps = []
    for sweep in sweeps:
        runs = []
        for signal in sweep:
            if id(signal) not in runs_by_id:
                runs_by_id[id(signal)] = list(_runs(signal))
            runs += runs_by_id[id(signal)]
        cut_sweeps.append(runs)
    return cut_sweeps


def _runs(signal: Signal) -> Iterator[Signal]:
    if isinstance(signal.samples, np.ndarray) and signal.samples.dtype.kind == "f":
        edges = np.flatnonzero(np.diff(np.isfinite(signal.samples), prepend=False, append=False))
        for start, stop in edges.reshape(-1, 2):
            yield signal.part(start, stop)
    elif len(signal.samples):
        yield signal


def _name_of_vm(signals: Sequence[Signal]) -> str | None:
    return next((signal.name for signal in signals if is_vm(signal)), None)


def _with_whole_vm(
    given: Sweeps, cut: Sweeps, vm_name: str, warnings: list[str]
) -> list[list[Signal]]:
    """Empty the sweeps whose Vm is missing or has gaps; if all have gaps, split them at the gaps.

    `cut` holds the `given` sweeps after `_without_gaps`.
    """
    broken = [i for i in range(len(cut)) if _is_broken(given[i], cut[i], vm_name)]
    if len(broken) == len(cut):
        warnings.append(
            f"{vm_name} has gaps (NaN), so each stretch between them is read as a sweep."
        )
        return _a_sweep_for_each_run(cut, vm_name)
    if broken:
        warnings.append(
            f"{vm_name} is missing or has gaps in {numbered(broken)}, so that part of the file is "
            "left out."
        )
    sweeps = [list(sweep) for sweep in cut]
    for i in broken:
        sweeps[i] = []
    return sweeps


def _is_broken(given: Sequence[Signal], cut: Sequence[Signal], vm_name: str) -> bool:
    """Whether leaving out the NaN has split a sweep's Vm, or removed it, or left nothing at all."""
    n_given = sum(signal.name == vm_name for signal in given)
    n_runs = sum(signal.name == vm_name for signal in cut)
    is_split = n_runs > n_given
    is_removed = n_given > 0 and n_runs == 0
    return is_split or is_removed or not cut


def _a_sweep_for_each_run(sweeps: Sweeps, vm_name: str) -> list[list[Signal]]:
    split_sweeps = []
    for sweep in sweeps:
        others = [signal for signal in sweep if signal.name != vm_name]
        split_sweeps += [[run, *others] for run in sweep if run.name == vm_name]
    return split_sweeps


def _clock_hz(signals: Sequence[Signal], vm_name: str | None) -> float:
    """The fastest rate of Vm, or else of any voltage, or else of any signal."""
    of_vm = [signal for signal in signals if signal.name == vm_name]
    leading = of_vm or list(filter(is_voltage, signals)) or signals
    rates_hz = np.array([signal.rate_hz for signal in leading])
    return float(np.median(rates_hz[rates_hz > _SAME_RATE * rates_hz.max()]))


def _place(
    sweeps: Sweeps, slots: Sequence[Slot], builders: dict[str, ChannelBuilder], warnings: list[str]
) -> None:
    """Give each signal to the builder of its channel, in the order of time."""
    for sweep, slot in zip(sweeps, slots, strict=True):
        for signal in sorted(sweep, key=lambda signal: signal.start_s):
            builder = builders[signal.name]
            if builder.accepts(signal):
                builder.add(signal, slot)
            else:
                warnings.append(
                    f"{signal.name} is read only in the sweeps where it is in {builder.unit}."
                )


def _channels(
    file_name: str, builders: dict[str, ChannelBuilder], *, length: int, warnings: list[str]
) -> tuple[Channel, ...]:
    """Finish each channel that has any samples, and warn of the others."""
    if lost := [name for name, builder in builders.items() if not builder.pieces]:
        warnings.append(
            f"{file_name} has no samples of {listed(lost)} from the time when Vm was recorded."
        )
    return tuple(builder.channel(length) for builder in builders.values() if builder.pieces)
