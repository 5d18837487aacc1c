"""How the spike's half-width has changed between two recordings."""

from __future__ import annotations

import numpy as np

import aisid
from aisid_excitability.estimates import around


def half_width_change(before: aisid.Result, after: aisid.Result) -> aisid.Result:
    """Compare two results of `spike_shape` at one amplitude, as smaller spikes are wider anyway.

    Each recording gets a line of half-width on amplitude, over the range that both cover.
    """
    tables = [result.tables["spikes"] for result in (before, after)]
    if any("amplitude_mv" not in table for table in tables):
        raise aisid.InputError(f"{before.label} or {after.label} is not in mV. Give --vm-scale.")
    pairs = [np.array([table["amplitude_mv"], table["half_width_ms"]]) for table in tables]
    pairs = [pair[:, np.isfinite(pair).all(axis=0)] for pair in pairs]
    low, high = (
        max(p[0].min(initial=np.inf) for p in pairs),
        min(p[0].max(initial=-np.inf) for p in pairs),
    )
    shared = [pair[:, (pair[0] >= low) & (pair[0] <= high)] for pair in pairs]
    if min(pair.shape[1] for pair in shared) < 3:
        raise aisid.InputError(
            f"{before.label} and {after.label} have too few spikes of one amplitude. "
            "Record stronger steps, which give a range of amplitudes."
        )
    matched = float(np.median(np.concatenate([pair[0] for pair in shared])))
    widths, variances = [], []
    for amplitude, width in shared:
        design = np.column_stack([np.ones_like(amplitude), amplitude - matched])
        fit = np.linalg.lstsq(design, width)[0]
        scatter = ((width - design @ fit) ** 2).sum() / (len(width) - 2)
        widths.append(fit[0])
        variances.append(scatter * np.linalg.pinv(design.T @ design)[0, 0])
    dof = min(pair.shape[1] for pair in shared) - 2
    ratio = 100 * widths[1] / widths[0]
    error = ratio * np.sqrt(sum(v / w**2 for v, w in zip(variances, widths, strict=True)))
    amplitude, width = np.concatenate(pairs, axis=1)
    return aisid.Result(
        kind="half_width_change",
        label=f"{after.label} against {before.label}",
        measures={
            "change_percent": around(ratio - 100, error, dof, "%"),
            "before_ms": around(widths[0], np.sqrt(variances[0]), dof, "ms"),
            "after_ms": around(widths[1], np.sqrt(variances[1]), dof, "ms"),
            "amplitude_mv": aisid.Measure(matched, "mV"),
        },
        tables={
            "_spikes": {
                "after": np.repeat([False, True], [p.shape[1] for p in pairs]),
                "amplitude_mv": amplitude,
                "half_width_ms": width,
            }
        },
        settings=after.settings,
        inputs=(*after.inputs, *before.inputs),
    )
