"""Neurodata Without Borders 2: current-clamp sweeps, their stimuli, and electrodes beside them."""

from __future__ import annotations

import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from aisid.data.recording import Recording
from aisid.data.result import Source
from aisid.errors import InputError
from aisid.formats.assembly import assemble, numbered
from aisid.formats.nwb_series import signals_of
from aisid.formats.nwb_sweeps import Pair, Part, sweeps_of
from aisid.formats.series import Series, choose_series, described
from aisid.formats.signals import Signal


def read_nwb(path: Path, series: int | str | None = None) -> Recording:
    """Read every current-clamp sweep, or with `series` those of one protocol."""
    _check_version(path)
    import pynwb

    # pynwb warns of schema versions, which say nothing of the samples.
    with warnings.catch_warnings(action="ignore"), pynwb.NWBHDF5IO(path, "r") as reader:
        file = reader.read()
        pairs = list(_responses_and_stimuli(file))
        if not pairs:
            raise InputError(f"{path.name} has no CurrentClampSeries. Record in current clamp.")
        sweeps_by_protocol = Counter(map(_protocol, pairs))
        offered = [Series((str(name),), n_sweeps) for name, n_sweeps in sweeps_by_protocol.items()]
        part = ""
        if series is not None:
            index = choose_series(path, offered, series)
            part = f"series {index + 1}"
            chosen = list(sweeps_by_protocol)[index]
            pairs = [pair for pair in pairs if _protocol(pair) == chosen]
        sweeps, stopped_early = sweeps_of(path, pairs, _electrodes(path, file))
        positions_um = _positions_um(file.electrodes)
    notes = []
    if stopped_early:
        notes.append(f"Stopped early, and read without the padding: {numbered(stopped_early)}.")
    recording = assemble(sweeps, Source.of(path, part), "NWB", notes=notes)
    channels = tuple(
        replace(channel, position_um=positions_um.get(channel.name.partition(".")[0]))
        for channel in recording.channels
    )
    return replace(recording, channels=channels, series=described(offered))


def _protocol(pair: Pair) -> str | None:
    return pair.response.series.stimulus_description


def _positions_um(table: Any) -> dict[str, tuple[float, float]]:
    """Where each electrode lies: within its array if the table says, or else in the brain."""
    if table is None:
        return {}
    for names in (("rel_x", "rel_y"), ("x", "y")):
        if set(names) <= set(table.colnames):
            xy = np.array([table[name].data[:] for name in names], float).T
            rows = np.flatnonzero(np.isfinite(xy).all(axis=1))
            # One position for all the electrodes is a placeholder.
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


def _responses_and_stimuli(file: Any) -> Iterator[Pair]:
    """Pair by the table of intracellular recordings, or else by sweep number, or else by time."""
    from pynwb.icephys import CurrentClampSeries, CurrentClampStimulusSeries

    stimuli = defaultdict(list)
    for series in file.stimulus.values():
        if isinstance(series, CurrentClampStimulusSeries):
            stimuli[_pairing_key(series)].append(Part(series))

    in_the_table = set()
    for response, stimulus in _table_of_recordings(file):
        if not isinstance(response.timeseries, CurrentClampSeries):
            continue
        in_the_table.add(id(response.timeseries))
        if isinstance(stimulus.timeseries, CurrentClampStimulusSeries):
            yield Pair(_part(response), _part(stimulus))
        else:
            yield Pair(_part(response), _only(stimuli[_pairing_key(response.timeseries)]))
    for series in file.acquisition.values():
        if isinstance(series, CurrentClampSeries) and id(series) not in in_the_table:
            yield Pair(Part(series), _only(stimuli[_pairing_key(series)]))


def _table_of_recordings(file: Any) -> Iterator[tuple[Any, Any]]:
    """The references to a response and to its stimulus in each row, if the file has the table."""
    if table := file.intracellular_recordings:
        responses = table.category_tables["responses"]["response"][:]
        stimuli = table.category_tables["stimuli"]["stimulus"][:]
        yield from zip(responses, stimuli, strict=True)


def _part(reference: Any) -> Part:
    first, count, series = reference
    return Part(series, np.s_[first : first + count])


def _pairing_key(series: Any) -> object:
    """What a response and its stimulus have in common."""
    if series.sweep_number is None:
        return series.electrode.name, None, series.starting_time
    return series.electrode.name, series.sweep_number, None


def _only(parts: Sequence[Part]) -> Part | None:
    return parts[0] if len(parts) == 1 else None


def _electrodes(path: Path, file: Any) -> list[list[Signal]]:
    """The signals of each extracellular series: the acquired ones, or else the processed ones."""
    signals = []
    for series in _extracellular_series(file.acquisition) or _extracellular_series(file.processing):
        names = [f"electrode {row}" for row in series.electrodes.data[:]]
        signals.append(signals_of(path, series, names))
    return signals


def _extracellular_series(containers: Any) -> list[Any]:
    from pynwb.ecephys import ElectricalSeries, SpikeEventSeries

    found = []
    for container in containers.values():
        for child in container.all_children():
            if isinstance(child, ElectricalSeries) and not isinstance(child, SpikeEventSeries):
                found.append(child)
    return found
