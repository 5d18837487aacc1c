"""The somatic spikes of a recording."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from aisid.analysis.spikes.alignment import steadied
from aisid.analysis.spikes.channels import UNCALIBRATED, choose_vm
from aisid.analysis.spikes.detection import Spike, spikes_and_humps
from aisid.analysis.spikes.edges import Edges
from aisid.analysis.spikes.preparing import prepare_vm
from aisid.analysis.spikes.trains import Dropped, Reason, complete_trains
from aisid.data.checks.check import Check, warnings_of
from aisid.data.recording import Channel, Recording, samples_of
from aisid.data.result import Array
from aisid.errors import InputError
from aisid.options import Bridge, Options


class Detections(NamedTuple):
    """Where each spike lies in the whole channel, in samples, and its rough size."""

    vm_index: int  # the index of the Vm channel
    trigger: Array
    peak: Array
    peak_mv: Array
    height_mv: Array
    width_ms: Array
    follows_cut_spike: Array

    @classmethod
    def of(cls, vm_index: int, spikes: list[Spike]) -> Detections:
        trigger, peak, peak_mv, height_mv, width_ms, cut = np.array(spikes, float).reshape(-1, 6).T
        return cls(
            vm_index=vm_index,
            trigger=trigger,
            peak=peak.astype(int),
            peak_mv=peak_mv,
            height_mv=height_mv,
            width_ms=width_ms,
            follows_cut_spike=cut > 0,
        )

    def only(self, which: Array) -> Detections:
        return Detections(self.vm_index, *(column[which] for column in self[1:]))


@dataclass(frozen=True, eq=False)
class Spikes:
    """The spikes of one recording, as `find_spikes` returns them. `len` gives their number.

    Attributes
    ----------
    vm
        The channel of the membrane potential, with its corrections.
    sweep
        The sweep of each spike, counted from 0.
    time_s
        The time of each spike from the start of its sweep, in s. It is that of the trigger:
        half-way up the rising phase, or the crossing of the forced level.
    settings
        What was asked for, and what was done to Vm.
    warnings
        Those of the recording, and those of the checks that failed.
    checks
        The checks of Vm, of the bridge and of the count of spikes.
    dropped
        A table of the events that came near to being spikes: the `sweep` of each, the `time_s` of
        its peak, and the `reason` why it is not counted.
    """

    vm: Channel
    sweep: Array
    time_s: Array
    settings: dict[str, Any]
    warnings: tuple[str, ...]
    _detections: Detections = field(repr=False)
    _among: tuple[Spikes, Array] | None = field(default=None, repr=False)
    checks: tuple[Check, ...] = ()
    dropped: dict[str, Array] = field(default_factory=dict, repr=False)
    _steps: Edges | None = field(default=None, repr=False)

    def __len__(self) -> int:
        return len(self.sweep)

    def only(self, which: ArrayLike) -> Spikes:
        """Choose some of the spikes.

        The others are not measured, but still count as their neighbours.

        Parameters
        ----------
        which
            A mask with one entry for each spike, or the indices of the spikes to keep.

        Returns
        -------
        Spikes
            The chosen spikes, each once, in their order of time.

        Raises
        ------
        IndexError
            If an index is out of range, or the mask has another length.

        Examples
        --------
        >>> import aisid
        >>> spikes = aisid.find_spikes(aisid.read("cohort/simulated_01/steps.abf"))
        >>> last_sweep = spikes.only(spikes.sweep == spikes.sweep.max())
        >>> len(spikes), len(last_sweep)
        (86, 18)
        """
        chosen = np.unique(np.arange(len(self))[np.asarray(which)])
        every, indices = among_all(self)
        return replace(
            self,
            sweep=self.sweep[chosen],
            time_s=self.time_s[chosen],
            _detections=self._detections.only(chosen),
            _among=(every, indices[chosen]),
        )


def among_all(spikes: Spikes) -> tuple[Spikes, Array]:
    """All the spikes of the recording, and which of them `spikes` are."""
    return spikes._among or (spikes, np.arange(len(spikes)))  # noqa: SLF001


def detections_of(spikes: Spikes) -> Detections:
    """Return the private `Detections` behind `spikes`. This is for the core, not for plugins."""
    return spikes._detections  # noqa: SLF001


def steps_of(spikes: Spikes) -> Edges | None:
    """The steps of the injected current, if it is known and Vm answers them on time."""
    return spikes._steps  # noqa: SLF001


def sampled_at_hz(recording: Recording, spikes: Spikes) -> float:
    """The rate at which the spikes were sampled: below the recording's, if they were resampled."""
    return recording.rate_hz * samples_of(spikes.vm).share_recorded(detections_of(spikes).peak)


def find_spikes(
    recording: Recording,
    *,
    vm: int | str | None = None,
    vm_scale: float | None = None,
    trigger_mv: float | None = None,
    first_spike: bool = False,
    bridge_mohm: Bridge = "auto",
    junction_mv: float = 0.0,
) -> Spikes:
    """Correct the membrane potential, and find the somatic spikes in it.

    Only the spikes in the recording's selection are kept.

    Parameters
    ----------
    recording
        A recording in current clamp, from `aisid.read` or `Recording.from_arrays`.
    vm
        The index or the name of the Vm channel. By default it is the one that looks like Vm.
    vm_scale
        The mV that one stored unit of that channel stands for, where the file's unit is wrong.
    trigger_mv
        A level in mV, each upward crossing of which is a spike. By default spikes are found by
        their shape, wherever they peak.
    first_spike
        Whether to keep only the first spike of each sweep.
    bridge_mohm
        The resistance that the bridge left unbalanced, in MΩ. "auto" measures it and corrects it
        if it fails its check, "always" corrects whatever is measured, and "off" only checks it.
    junction_mv
        The liquid junction potential in mV, which is subtracted from Vm.

    Returns
    -------
    Spikes
        The spikes, of which there may be none, with the corrected Vm and its checks.

    Raises
    ------
    InputError
        If no channel is Vm or several could be, if `trigger_mv` is given while the scale of Vm is
        unknown, or if `bridge_mohm` or `junction_mv` is out of range.

    Examples
    --------
    >>> import aisid
    >>> recording = aisid.read("cohort/simulated_01/steps.abf")
    >>> spikes = aisid.find_spikes(recording, first_spike=True)
    >>> spikes.sweep[:3].tolist(), spikes.time_s[:3].round(3).tolist()
    ([6, 7, 8], [0.097, 0.076, 0.069])
    """
    options = Options(bridge_mohm=bridge_mohm, junction_mv=junction_mv)  # raises if one is invalid
    index = choose_vm(recording, vm, vm_scale)
    prepared = prepare_vm(recording, index, vm_scale, options)
    channel = prepared.vm
    if channel.unit == UNCALIBRATED and trigger_mv is not None:
        raise InputError(
            f"{recording.name}: {channel.name} does not look like a membrane potential in its "
            f"stated unit ({channel.stored_unit or 'none'}), so --trigger-mv cannot apply. Give "
            "its scale with --vm-scale, in mV per unit of the file."
        )
    found, dropped = _detect(recording, channel, index, trigger_mv)
    sweep: Array = np.digitize(found.peak, recording.sweep_edges) - 1
    selected = np.flatnonzero(_is_selected(recording, found.trigger, sweep))
    checks = (*prepared.checks, _uncounted(dropped, len(selected)))

    settings = {"vm": channel.name, "vm_scale": vm_scale, "trigger_mv": trigger_mv}
    settings |= prepared.settings
    if recording.selection:
        settings |= {"selection": recording.selection}
    if first_spike:
        settings["first_spike"] = True
    spikes = Spikes(
        vm=channel,
        sweep=sweep,
        time_s=(found.trigger - recording.sweep_edges[sweep]) / recording.rate_hz,
        settings=settings,
        warnings=(*recording.warnings, *warnings_of(checks)),
        checks=checks,
        dropped=dropped,
        _detections=found,
        _steps=prepared.steps,
    )
    if first_spike:
        _, first_of_each_sweep = np.unique(sweep[selected], return_index=True)
        return spikes.only(selected[first_of_each_sweep])
    if recording.selection:
        return spikes.only(selected)
    return spikes


def _detect(
    recording: Recording, vm: Channel, vm_index: int, trigger_mv: float | None
) -> tuple[Detections, dict[str, Array]]:
    """All the spikes of the corrected Vm, and the table of the events that are not counted."""
    rate_hz = recording.rate_hz
    events = spikes_and_humps(vm, recording.sweep_edges, rate_hz, trigger_mv)
    spikes, dropped = complete_trains(vm, recording.sweep_edges, rate_hz, events)
    found = Detections.of(vm_index, spikes)
    if trigger_mv is None:
        trigger = steadied(
            vm, rate_hz, trigger=found.trigger, peak=found.peak, height_mv=found.height_mv
        )
        found = found._replace(trigger=trigger)
    return found, _table(recording, dropped)


def _is_selected(recording: Recording, samples: Array, sweep: Array) -> Array:
    """For each sample, which lies in `sweep`, whether it is in the recording's selection."""
    starts, stops = np.array(recording.selected)[sweep].T
    return (samples >= starts) & (samples < stops)


def _table(recording: Recording, dropped: list[Dropped]) -> dict[str, Array]:
    """The dropped events that lie in the recording's selection."""
    peak = np.array([event.peak for event in dropped], int)
    sweep = np.digitize(peak, recording.sweep_edges) - 1
    columns = {
        "sweep": sweep,
        "time_s": (peak - recording.sweep_edges[sweep]) / recording.rate_hz,
        "reason": np.array([event.reason.value for event in dropped], str),
    }
    selected = _is_selected(recording, peak, sweep)
    return {name: column[selected] for name, column in columns.items()}


def _uncounted(dropped: dict[str, Array], n_spikes: int) -> Check:
    """Check the share of the events that were too small or too slow to be counted."""
    n_unlike = int(np.count_nonzero(dropped["reason"] == Reason.UNLIKE))
    percent = 100 * n_unlike / max(1, n_unlike + n_spikes)
    return Check.of("uncounted_spikes", percent, n=n_unlike, n_spikes=n_spikes)


def require_spikes(recording: Recording, spikes: Spikes) -> None:
    """Raise an `InputError` that says why, if `spikes` is empty or from another recording."""
    original = samples_of(spikes.vm).original
    if not any(original is samples_of(channel).original for channel in recording.channels):
        raise InputError(
            f"These spikes are not from {recording.name}. Call find_spikes on that recording."
        )
    if len(spikes):
        return
    if elsewhere := len(among_all(spikes)[0]):
        raise InputError(
            f"{recording.name} has {elsewhere} spikes, but none in the selection "
            f"({recording.selection}). See where they are with aisid view."
        )
    raise InputError(_no_spikes(recording, spikes.vm, spikes.settings["trigger_mv"]))


def _no_spikes(recording: Recording, vm: Channel, level_mv: float | None) -> str:
    """The message for a recording without any spike."""
    values = vm.values(step=max(1, len(vm) // 1_000_000))
    span = f"{vm.name} spans {values.min():.4g} to {values.max():.4g} {vm.unit}"
    if level_mv is not None:
        advice = f"Vm never rises through {level_mv:g} mV: change --trigger-mv, or leave it out."
    else:
        advice = "Make the cell fire; for very small or slow spikes, set a level with --trigger-mv."
    if any(channel.unit == "pA" for channel in recording.channels):
        advice += " If it was recorded in voltage clamp, record in current clamp."
    return f"{recording.name} has no spikes: {span}. {advice}"
