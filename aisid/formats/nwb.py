"""Neurodata Without Borders 2: current-clamp sweeps, their stimuli, and electrodes beside them."""

from __future__ import annotations

import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from aisid.data.recording import SHORTEST_SWEEP, Recording
from aisid.data.result import Source
from aisid.errors import InputError
from aisid.formats.assembly import Signal, assemble, numbered
from aisid.formats.nwb_series import signals_of
from aisid.formats.series import Series, choose_series, described


class _Part(NamedTuple):
    """The samples of a series that one sweep takes: all, unless the table of recordings says."""

    series: Any
    span: slice = np.s_[:]


def read_nwb(path: Path, series: int | str | None = None) -> Recording:
    _check_version(path)
    import pynwb

    # pynwb warns of schema versions, which say nothing of the samples.
    with warnings.catch_warnings(action="ignore"), pynwb.NWBHDF5IO(path, "r") as reader:
        file = reader.read()
        pairs = list(_responses_and_stimuli(file))
        if not pairs:
            raise InputError(f"{path.name} has no CurrentClampSeries. Record in current clamp.")
        protocols = Counter(response.series.stimulus_description for response, _ in pairs)
        offered = [Series((str(name),), n) for name, n in protocols.items()]
        part = ""
        if series is not None:
            index = choose_series(path, offered, series)
            part = f"series {index + 1}"
            pairs = [p for p in pairs if p[0].series.stimulus_description == [*protocols][index]]
        sweeps, stopped = _sweeps(path, pairs, _electrodes(path, file))
        places = _positions(file)
    notes = [f"Stopped early, and read without the padding: {numbered(stopped)}."] * bool(stopped)
    recording = assemble(sweeps, Source.of(path, part), "NWB", notes)
    channels = (
        replace(c, position_um=places.get(c.name.partition(".")[0])) for c in recording.channels
    )
    return replace(recording, channels=tuple(channels), series=described(offered))


def _positions(file: Any) -> dict[str, tuple[float, float]]:
    """Where each electrode lies, in µm: within its array if the file says, or else in the brain."""
    table = file.electrodes
    for names in (("rel_x", "rel_y"), ("x", "y")) if table is not None else ():
        if set(names) <= set(table.colnames):
            xy = np.array([table[name].data[:] for name in names], float).T
            rows = np.flatnonzero(np.isfinite(xy).all(axis=1))
            if rows.size and (len(xy) == 1 or np.ptp(xy[rows], axis=0).any()):
                return {f"electrode {row}": tuple(xy[row].tolist()) for row in rows}
    return {}


def _check_version(path: Path) -> None:
    import h5py

    with h5py.File(path, "r", locking=False) as file:
        if "nwb_version" in file.attrs:
            return
        if "nwb_version" in file:
            raise InputError(
                f"{path.name} is in NWB 1, and aisid reads NWB 2. Export the experiment again as "
                "NWB 2, or use the file of the program that recorded it."
            )
    raise InputError(f"{path.name} is an HDF5 file, but not NWB. Check which program made it.")


def _responses_and_stimuli(file: Any) -> Iterator[tuple[_Part, _Part | None]]:
    """Pair by the table of intracellular recordings, or else by sweep number, or else by time."""
    from pynwb.icephys import CurrentClampSeries, CurrentClampStimulusSeries

    def part(reference: Any) -> _Part:
        first, count, series = reference
        return _Part(series, np.s_[first : first + count])

    def key(series: Any) -> object:
        number = series.sweep_number
        return series.electrode.name, number, series.starting_time if number is None else None

    stimuli = defaultdict(list)
    for series in file.stimulus.values():
        if isinstance(series, CurrentClampStimulusSeries):
            stimuli[key(series)].append(_Part(series))
    tabled = set()
    if table := file.intracellular_recordings:
        responses, given = (
            table.category_tables[plural][column][:]
            for plural, column in (("responses", "response"), ("stimuli", "stimulus"))
        )
        for response, stimulus in zip(responses, given, strict=True):
            if isinstance(response.timeseries, CurrentClampSeries):
                tabled.add(id(response.timeseries))
                stated = isinstance(stimulus.timeseries, CurrentClampStimulusSeries)
                others = stimuli[key(response.timeseries)]
                yield part(response), part(stimulus) if stated else _only(others)
    for series in file.acquisition.values():
        if isinstance(series, CurrentClampSeries) and id(series) not in tabled:
            yield _Part(series), _only(stimuli[key(series)])


def _only(parts: Sequence[_Part]) -> _Part | None:
    return parts[0] if len(parts) == 1 else None


def _electrodes(path: Path, file: Any) -> list[list[Signal]]:
    """The signals of each extracellular series: the acquired ones, or else the processed ones."""
    from pynwb.ecephys import ElectricalSeries, SpikeEventSeries

    for place in (file.acquisition, file.processing):
        found = [
            series
            for container in place.values()
            for series in container.all_children()
            if isinstance(series, ElectricalSeries) and not isinstance(series, SpikeEventSeries)
        ]
        if found:
            break
    names = [[f"electrode {row}" for row in series.electrodes.data[:]] for series in found]
    return [signals_of(path, *each) for each in zip(found, names, strict=True)]


def _sweeps(
    path: Path, pairs: list[tuple[_Part, _Part | None]], electrodes: list[list[Signal]]
) -> tuple[list[list[Signal]], list[int]]:
    """Gather what was recorded together. Also list the sweeps that were stopped early."""
    groups: dict[tuple[int, float, int], list[Signal]] = defaultdict(list)
    currents: dict[tuple[int, float, int], list[Signal]] = defaultdict(list)
    seen: Counter[object] = Counter()
    stopped, pipettes = set(), sorted({response.series.electrode.name for response, _ in pairs})
    for (series, span), stimulus in pairs:
        name = series.electrode.name
        if not (runs := signals_of(path, series, [name], span)):
            continue
        when = int(series.sweep_number or 0), round(runs[0].start_s, 6)
        seen[name, when] += 1  # converters that know no times give every sweep the same
        key = (*when, seen[name, when])
        label = "stimulus" if name == pipettes[0] else f"stimulus {name}"
        if stimulus:
            given = signals_of(path, stimulus.series, [label], stimulus.span)
            # A stimulus that was saved as a template has its own times, from zero.
            apart = given and not given[0].start_s - 1e-3 <= when[1] < given[-1].stop_s
            shift_s = when[1] - given[0].start_s if apart or stimulus.span.start else 0
            currents[key] += [s._replace(start_s=s.start_s + shift_s) for s in given]
        if not series.offset and (n := _unpadded(runs[-1].samples)) < len(runs[-1].samples):
            runs[-1] = runs[-1].part(0, n)
            stopped.add(key)
        groups[key] += runs
    sweeps: list[list[Signal]] = []
    early = []
    for key in sorted(groups):
        for patch in _at_pauses(groups[key]):
            early += [len(sweeps)] * (key in stopped)
            sweeps.append([*patch, *_during(patch[0], electrodes), *currents[key]])
    return sweeps, early


def _unpadded(samples: Any) -> int:
    """The length of a response without the zeros or NaN that fill a sweep after it was stopped."""

    def padding(values: Any) -> Any:
        return (values == 0) | np.isnan(values)

    if not padding(samples[-SHORTEST_SWEEP:]).all():  # noise never stays at zero for so long
        return len(samples)
    return int(np.flatnonzero(~padding(samples[:])).max(initial=-1)) + 1


def _at_pauses(runs: list[Signal]) -> Iterator[list[Signal]]:
    """Split a series into sweeps wherever its timestamps pause."""
    own, others = ([s for s in runs if (s.name == runs[0].name) == same] for same in (True, False))
    first = 0
    for i, run in enumerate(own, 1):
        if i == len(own) or abs(own[i].start_s - run.stop_s) * run.rate_hz > 0.5:
            whole = own[first:i]
            yield [*whole, *others]
            first = i


def _during(sweep: Signal, electrodes: list[list[Signal]]) -> list[Signal]:
    """The extracellular signals of the series that overlap a sweep."""
    found: list[Signal] = []
    for i, signals in enumerate(electrodes, 1):
        if any(s.start_s < sweep.stop_s and sweep.start_s < s.stop_s for s in signals):
            taken = {signal.name for signal in found}  # as by a raw and a filtered series
            found += [s._replace(name=f"{s.name}.{i}") if s.name in taken else s for s in signals]
    return found
