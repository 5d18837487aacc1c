"""Neurodata Without Borders 2: current-clamp sweeps, their stimuli, and electrodes beside them."""

from __future__ import annotations

import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from aisid.data.recording import Channel, Recording
from aisid.data.result import Source
from aisid.errors import InputError
from aisid.formats.assembly import assemble
from aisid.formats.nwb_filters import StatedFilters, with_filters
from aisid.formats.nwb_monitors import set_aside
from aisid.formats.nwb_positions import Positions, positions_of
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
            raise InputError(
                f"{path.name} has no CurrentClampSeries, so it holds no membrane potential. "
                "Record in current clamp."
            )
        sweeps_by_protocol = Counter(map(_protocol, pairs))
        offered = [Series((str(name),), n_sweeps) for name, n_sweeps in sweeps_by_protocol.items()]
        part = ""
        if series is not None:
            index = choose_series(path, offered, series)
            part = f"series {index + 1}"
            chosen = list(sweeps_by_protocol)[index]
            pairs = [pair for pair in pairs if _protocol(pair) == chosen]
        filters = StatedFilters()
        extracellular = _extracellular_series(file.acquisition)
        is_processed = not extracellular
        extracellular = extracellular or _extracellular_series(file.processing)
        electrodes = [
            _electrode_signals(path, each, filters, is_processed=is_processed)
            for each in extracellular
        ]
        sweeps = sweeps_of(
            path, pairs, clamped=_in_voltage_clamp(file), electrodes=electrodes, filters=filters
        )
        positions = positions_of(file.electrodes, _rows(extracellular))
    notes = [*sweeps.notes, *filters.notes(), *positions.notes]
    recording = assemble(sweeps.signals, Source.of(path, part), "NWB", notes=notes)
    channels = _described(recording.channels, positions, sweeps.other_currents)
    return replace(recording, channels=tuple(channels), series=described(offered))


def _protocol(pair: Pair) -> str | None:
    return pair.response.series.stimulus_description


def _described(
    channels: Sequence[Channel], positions: Positions, other_currents: set[str]
) -> Iterator[Channel]:
    by_name = {_electrode_name(row): xy_um for row, xy_um in positions.by_row.items()}
    for channel in channels:
        if channel.name in other_currents:
            yield set_aside(channel)
        else:
            yield replace(channel, position_um=by_name.get(channel.name.partition(".")[0]))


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


def _in_voltage_clamp(file: Any) -> list[Part]:
    from pynwb.icephys import VoltageClampSeries

    parts = [
        _part(response)
        for response, _ in _table_of_recordings(file)
        if isinstance(response.timeseries, VoltageClampSeries)
    ]
    in_the_table = {id(part.series) for part in parts}
    for series in file.acquisition.values():
        if isinstance(series, VoltageClampSeries) and id(series) not in in_the_table:
            parts.append(Part(series))
    return parts


def _electrode_name(row: int) -> str:
    return f"electrode {row}"


def _rows(extracellular: list[Any]) -> list[int]:
    """The rows of the table of electrodes that these series recorded."""
    return sorted({int(row) for series in extracellular for row in series.electrodes.data[:]})


def _electrode_signals(
    path: Path, series: Any, filters: StatedFilters, *, is_processed: bool
) -> list[Signal]:
    """The signals of an extracellular series, with its own filter and that of each electrode."""
    table = series.electrodes.table
    in_hardware = [None] * len(table)
    if "filtering" in table.colnames:
        in_hardware = table["filtering"][:]
    rows = series.electrodes.data[:]
    names = [_electrode_name(row) for row in rows]
    stated = {}
    for name, row in zip(names, rows, strict=True):
        of_series = filters.of(name, series.filtering, is_processed=is_processed)
        stated[name] = filters.of(name, in_hardware[row]).then(of_series)
    return [with_filters(signal, stated[signal.name]) for signal in signals_of(path, series, names)]


def _extracellular_series(containers: Any) -> list[Any]:
    from pynwb.ecephys import ElectricalSeries, SpikeEventSeries

    found = []
    for container in containers.values():
        for child in container.all_children():
            if isinstance(child, ElectricalSeries) and not isinstance(child, SpikeEventSeries):
                found.append(child)
    return found
