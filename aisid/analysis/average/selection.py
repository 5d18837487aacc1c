"""Decide which of a recording's spikes go into the average of an electrode."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from aisid.analysis.average.dropping import Dropped, is_kept
from aisid.analysis.average.hum import Hum, fit_hum
from aisid.analysis.average.rejection import artefacts, other_cells, run_down
from aisid.analysis.average.spectrum import spectrum_checks
from aisid.analysis.average.window import Frame
from aisid.analysis.clipping import clipped_samples
from aisid.analysis.signal import bin_means
from aisid.analysis.spikes.finding import Spikes, among_all, detections_of
from aisid.data.checks.check import Check
from aisid.data.recording import Channel, Recording
from aisid.data.result import Array
from aisid.options import Options

_ARTEFACT_MS = 0.3  # the briefest artefact sought; averaging over it lifts it from the noise
_AT_ONCE = 500  # spikes searched for artefacts at a time, to bound memory


@dataclass(frozen=True, kw_only=True)
class Selection:
    """Which spikes go into an average, and what was found in deciding that."""

    frame: Frame
    reasons: Array  # for each spike, why it is left out, or ""
    lfp_triggers: Array  # where each spike lies in the LFP
    hum: Hum | None = None
    checks: tuple[Check, ...] = ()


@dataclass(frozen=True, kw_only=True)
class _Binned:
    """The LFP without its hum, in bins as long as the briefest artefact."""

    rows: Array  # one for each spike that is still kept
    time_ms: Array  # of each bin, from the trigger


class Selector:
    """Selects the spikes for each electrode, and does only once what depends on Vm alone.

    Where the spikes are `changing` on purpose, none is dropped for differing from earlier ones.
    """

    def __init__(
        self, recording: Recording, spikes: Spikes, options: Options, *, clean: bool, changing: bool
    ) -> None:
        self._recording = recording
        self._spikes = spikes
        self._options = options
        self._clean = clean
        self._changing = changing
        self._per_ms = recording.rate_hz / 1e3
        self._frames: dict[float, Frame] = {}

    def select(self, lfp: Channel | None, shift_ms: float) -> Selection:
        """Select the spikes for an LFP whose events lie `shift_ms` later in the file than Vm's."""
        frame = self._frame(shift_ms)
        triggers = detections_of(self._spikes).trigger + shift_ms * self._per_ms
        reasons = frame.reasons.copy()
        if lfp is None:
            self._drop_run_down(reasons)
            return Selection(frame=frame, reasons=reasons, lfp_triggers=triggers)

        clipped = clipped_samples(lfp)
        reasons[frame.is_unrecorded(lfp, triggers) & is_kept(reasons)] = Dropped.NO_LFP
        reasons[frame.holds_any(clipped, triggers) & is_kept(reasons)] = Dropped.LFP_CLIPPED
        self._drop_run_down(reasons)
        kept = np.flatnonzero(is_kept(reasons))
        if not self._clean or not kept.size:
            return Selection(frame=frame, reasons=reasons, lfp_triggers=triggers)

        hum = self._fit_hum(lfp, shift_ms, kept=triggers[kept], clipped=clipped)
        binned = self._binned(lfp, hum, frame, triggers[kept])
        checks = self._drop_strays(reasons, binned) + spectrum_checks(self._recording, lfp)
        return Selection(
            frame=frame, reasons=reasons, lfp_triggers=triggers, hum=hum, checks=tuple(checks)
        )

    def _frame(self, shift_ms: float) -> Frame:
        if shift_ms not in self._frames:
            self._frames[shift_ms] = Frame(
                self._recording, self._spikes, before_ms=self._options.before_ms, shift_ms=shift_ms
            )
        return self._frames[shift_ms]

    def _drop_run_down(self, reasons: Array) -> None:
        kept = np.flatnonzero(is_kept(reasons))
        if self._clean and kept.size and not self._changing:
            found = detections_of(self._spikes)
            is_run_down = run_down(found.height_mv[kept], found.width_ms[kept])
            reasons[kept[is_run_down]] = Dropped.RUN_DOWN

    def _fit_hum(self, lfp: Channel, shift_ms: float, *, kept: Array, clipped: Array) -> Hum:
        every_spike, _ = among_all(self._spikes)
        triggers = detections_of(every_spike).trigger + shift_ms * self._per_ms
        return fit_hum(
            self._recording, lfp, self._options.mains, triggers=triggers, kept=kept, clipped=clipped
        )

    def _binned(self, lfp: Channel, hum: Hum, frame: Frame, triggers: Array) -> _Binned:
        size = max(1, round(_ARTEFACT_MS * self._per_ms))
        n_bins = frame.length // size
        rows = np.empty((len(triggers), n_bins), np.float32)
        offsets = np.arange(n_bins) * size + (size - 1) / 2 - frame.lead - 0.5
        for first in range(0, len(triggers), _AT_ONCE):
            batch = slice(first, first + _AT_ONCE)
            means = bin_means(lfp, frame.starts(triggers[batch]), n_bins, size)
            rows[batch] = means - hum.mean_under(triggers[batch, None], offsets)
        time_ms = ((np.arange(n_bins) + 0.5) * size - frame.lead) / self._per_ms
        return _Binned(rows=rows, time_ms=time_ms)

    def _drop_strays(self, reasons: Array, binned: _Binned) -> list[Check]:
        """Drop the spikes at which the LFP holds something else, and check how many those are."""
        kept = np.flatnonzero(is_kept(reasons))
        has_artefact = artefacts(binned.rows, changing=self._changing)
        reasons[kept[has_artefact]] = Dropped.ARTEFACT
        synchrony = other_cells(binned.rows, binned.time_ms)
        other_cell = Check.of("other_cell", synchrony.share)
        if not other_cell.passed and not (synchrony.marks | has_artefact).all():
            reasons[kept[synchrony.marks]] = Dropped.OTHER_CELL
            has_artefact &= ~synchrony.marks
        lfp_artefacts = Check.of("lfp_artefacts", has_artefact.mean(), count=has_artefact.sum())
        return [lfp_artefacts, other_cell]
