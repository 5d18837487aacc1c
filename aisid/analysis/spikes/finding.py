"""The somatic spikes of a recording."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from aisid.analysis.spikes.alignment import steadied
from aisid.analysis.spikes.channels import UNCALIBRATED, choose_vm
from aisid.analysis.spikes.detection import spikes_and_humps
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


@dataclass(frozen=True, eq=False)
class Spikes:
    """One entry for each spike: its `sweep`, and its `time_s` from the start of that sweep.

    The time is that of the trigger: half-way up the rising phase, or the forced level. `vm` is
    the channel with its corrections. `dropped` is a table of the events that came near to being
    spikes: the `sweep` of each, the `time_s` of its peak, and the `reason` why it is not counted.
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
        """The spikes that a mask or some indices choose.

        The others are not measured, but still count as their neighbours.
        """
        own = np.unique(np.arange(len(self))[np.asarray(which)])
        every, indices = among_all(self)
        vm_index, columns = self._detections[0], self._detections[1:]
        return replace(
            self,
            sweep=self.sweep[own],
            time_s=self.time_s[own],
            _detections=Detections(vm_index, *(column[own] for column in columns)),
            _among=(every, indices[own]),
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
    """Find the spikes by their shape, or as crossings of `trigger_mv`.

    `vm` names the channel by index or name. `vm_scale` is the mV that one of its stored units
    stands for, where the file's own unit is wrong. Only the spikes in the recording's selection are
    kept, and with `first_spike` only the first of those in each sweep.

    Vm is corrected first. `bridge_mohm` is the resistance that the bridge left unbalanced: "auto"
    measures it and corrects it if it fails its check, "always" corrects whatever is measured, and
    "off" only checks it. `junction_mv` is the liquid junction potential, which is subtracted.
    """
    options = Options(bridge_mohm=bridge_mohm, junction_mv=junction_mv)  # raises if one is invalid
    index = choose_vm(recording, vm, vm_scale)
    prepared = prepare_vm(recording, index, vm_scale, options)
    channel, edges, rate_hz = prepared.vm, recording.sweep_edges, recording.rate_hz
    if channel.unit == UNCALIBRATED and trigger_mv is not None:
        raise InputError(
            f"{recording.name}: {channel.name} does not read as a membrane potential in its stated "
            f"unit ({channel.stored_unit or 'none'}), so --trigger-mv cannot apply. Give the mV "
            "that one of its units stands for with --vm-scale."
        )
    events = spikes_and_humps(channel, edges, rate_hz, trigger_mv)
    found, dropped = complete_trains(channel, edges, rate_hz, events)
    trigger, peak, peak_mv, height_mv, width_ms, cut = np.array(found, float).reshape(-1, 6).T
    if trigger_mv is None:
        trigger = steadied(channel, rate_hz, trigger, peak.astype(int), height_mv)
    sweep: Array = np.digitize(peak, edges) - 1
    selected = np.flatnonzero(_is_selected(recording, trigger, sweep))
    left_out = _table(recording, dropped)
    checks = (*prepared.checks, _uncounted(left_out, len(selected)))

    settings = {"vm": channel.name, "vm_scale": vm_scale, "trigger_mv": trigger_mv}
    settings |= prepared.settings
    settings |= {"selection": recording.selection} if recording.selection else {}
    settings |= {"first_spike": True} if first_spike else {}
    spikes = Spikes(
        vm=channel,
        sweep=sweep,
        time_s=(trigger - edges[sweep]) / rate_hz,
        settings=settings,
        warnings=(*recording.warnings, *warnings_of(checks)),
        _detections=Detections(
            index, trigger, peak.astype(int), peak_mv, height_mv, width_ms, cut > 0
        ),
        checks=checks,
        dropped=left_out,
        _steps=prepared.steps,
    )
    if first_spike:
        return spikes.only(selected[np.unique(sweep[selected], return_index=True)[1]])
    return spikes.only(selected) if recording.selection else spikes


def _is_selected(recording: Recording, samples: Array, sweep: Array) -> Array:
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
    n_unlike = int(np.count_nonzero(dropped["reason"] == Reason.UNLIKE))
    percent = 100 * n_unlike / max(1, n_unlike + n_spikes)
    return Check.of("uncounted_spikes", percent, n=n_unlike, n_spikes=n_spikes)


def require_spikes(recording: Recording, spikes: Spikes) -> None:
    """Raise an `InputError` that says why, if `spikes` is empty or from another recording."""
    original = samples_of(spikes.vm).original
    if not any(original is samples_of(channel).original for channel in recording.channels):
        raise InputError(f"These spikes are not from {recording.name}. Call find_spikes on it.")
    if len(spikes):
        return
    if elsewhere := len(among_all(spikes)[0]):
        raise InputError(
            f"{recording.name} has {elsewhere} spikes, but none in the selection "
            f"({recording.selection}). See where they are with aisid view."
        )
    vm, level = spikes.vm, spikes.settings["trigger_mv"]
    values = vm.values(step=max(1, len(vm) // 1_000_000))
    span = f"{vm.name} spans {values.min():.4g} to {values.max():.4g} {vm.unit}"
    if level is not None:
        advice = f"Vm never rises through {level:g} mV: change --trigger-mv, or leave it out."
    else:
        advice = "Make the cell fire; for very small or slow spikes, set a level with --trigger-mv."
    if any(channel.unit == "pA" for channel in recording.channels):
        advice += " If it was recorded in voltage clamp, record in current clamp."
    raise InputError(f"{recording.name} has no spikes: {span}. {advice}")
