"""How the spike's half-width has changed between two recordings."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

import aisid
from aisid_excitability.estimates import around
from aisid_excitability.waveforms import Array
from aisid_excitability.words import Kind

_FEWEST_SPIKES = 3  # a line through fewer has no error


class _Shapes(NamedTuple):
    """The size of each spike of one recording."""

    amplitude_mv: Array
    half_width_ms: Array

    @classmethod
    def of(cls, shape: aisid.Result) -> _Shapes:
        """The spikes of a result for which both were measured."""
        table = shape.tables["spikes"]
        both = np.array([table["amplitude_mv"], table["half_width_ms"]])
        return cls(*both[:, np.isfinite(both).all(axis=0)])

    def within_range_of(self, other: _Shapes) -> _Shapes:
        """The spikes whose amplitudes lie among those of the other recording."""
        low_mv = other.amplitude_mv.min(initial=np.inf)
        high_mv = other.amplitude_mv.max(initial=-np.inf)
        kept = (self.amplitude_mv >= low_mv) & (self.amplitude_mv <= high_mv)
        return _Shapes(self.amplitude_mv[kept], self.half_width_ms[kept])


class _Width(NamedTuple):
    ms: float
    variance: float

    @property
    def relative_variance(self) -> float:
        return self.variance / self.ms**2

    def measure(self, dof: int) -> aisid.Measure:
        return around(self.ms, np.sqrt(self.variance), dof=dof, unit="ms")


def half_width_change(before: aisid.Result, after: aisid.Result) -> aisid.Result:
    """Compare two results of `spike_shape` at one amplitude, as smaller spikes are wider anyway.

    Each recording gets a line of half-width on amplitude, over the range that both cover.
    """
    if any("amplitude_mv" not in shape.tables["spikes"] for shape in (before, after)):
        raise aisid.InputError(
            f"{before.label} or {after.label} is not in mV. Give --vm-scale, the mV that one "
            "stored unit stands for."
        )
    all_before = _Shapes.of(before)
    all_after = _Shapes.of(after)
    shared_before = all_before.within_range_of(all_after)
    shared_after = all_after.within_range_of(all_before)
    fewest = min(len(shared_before.amplitude_mv), len(shared_after.amplitude_mv))
    if fewest < _FEWEST_SPIKES:
        raise aisid.InputError(
            f"{before.label} and {after.label} have too few spikes of the same amplitude to "
            "compare their half-widths. Record stronger steps, which give a range of amplitudes."
        )
    shared_mv = np.concatenate([shared_before.amplitude_mv, shared_after.amplitude_mv])
    matched_mv = float(np.median(shared_mv))
    width_before = _width_at(matched_mv, shared_before)
    width_after = _width_at(matched_mv, shared_after)
    dof = fewest - 2
    percent = 100 * width_after.ms / width_before.ms
    error = percent * np.sqrt(width_before.relative_variance + width_after.relative_variance)
    return aisid.Result(
        kind=Kind.HALF_WIDTH_CHANGE.value,
        label=f"{after.label} against {before.label}",
        measures={
            "change_percent": around(percent - 100, error, dof=dof, unit="%"),
            "before_ms": width_before.measure(dof),
            "after_ms": width_after.measure(dof),
            "amplitude_mv": aisid.Measure(matched_mv, "mV"),
        },
        tables={"_spikes": _table(all_before, all_after)},
        settings=after.settings,
        inputs=(*after.inputs, *before.inputs),
    )


def _width_at(amplitude_mv: float, shapes: _Shapes) -> _Width:
    """The half-width at this amplitude, by a line through the spikes."""
    offsets_mv = shapes.amplitude_mv - amplitude_mv
    design = np.column_stack([np.ones_like(offsets_mv), offsets_mv])
    line = np.linalg.lstsq(design, shapes.half_width_ms)[0]
    scatter = ((shapes.half_width_ms - design @ line) ** 2).sum() / (len(design) - 2)
    return _Width(ms=line[0], variance=scatter * np.linalg.pinv(design.T @ design)[0, 0])


def _table(before: _Shapes, after: _Shapes) -> dict[str, Array]:
    return {
        "after": np.repeat([False, True], [len(before.amplitude_mv), len(after.amplitude_mv)]),
        "amplitude_mv": np.concatenate([before.amplitude_mv, after.amplitude_mv]),
        "half_width_ms": np.concatenate([before.half_width_ms, after.half_width_ms]),
    }
