"""How much of a marker the AIS holds, above the background, and beside another marker."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

import aisid
from aisid_imaging.estimates import Array, Resampled
from aisid_imaging.stains import grain
from aisid_imaging.stains.checks import SATURATION

UNITS = {"mean_intensity": "counts", "integrated_intensity": "counts × µm"}
_SATURATED = "the stain is saturated"

Table = Mapping[str, Array]  # a stain's profile: distance_um, brightness and background


def within(
    table: Table,
    start_um: Resampled,
    end_um: Resampled,
    *,
    size: int,
    checks: Sequence[aisid.Check],
) -> dict[str, aisid.Measure]:
    """The mean brightness between two limits, and its integral along the path."""
    integral = _integral(table, start_um.draws, end_um.draws, size=size)
    mean = Resampled(integral.draws / (end_um.draws - start_um.draws))
    why = "a limit of the AIS lies beyond the profile"
    measures = {}
    for (name, unit), values in zip(UNITS.items(), (mean, integral), strict=True):
        measure = values.measure(unit, why)
        if _is_saturated(checks) and measure.value is not None:
            at_least = values.bounds()[0], None
            measure = aisid.Measure(None, unit, interval=at_least, missing=_SATURATED)
        measures[name] = measure
    return measures


def with_ratios(stains: Sequence[aisid.Result], reference: str, name: str) -> list[aisid.Result]:
    """Hold each marker against the `reference` marker on the same path of the file `name`."""
    by_path = {stain.place.neurite: stain for stain in stains if stain.marker == reference}
    if not by_path:
        markers = ", ".join(dict.fromkeys(stain.marker for stain in stains if stain.marker))
        raise aisid.InputError(
            f"{name} has no marker {reference!r} to take as --reference. It has "
            f"{markers or 'only one, without a name'}."
        )
    compared = []
    for stain in stains:
        if stain.marker != reference:
            stain = replace(
                stain,
                findings={**stain.findings, "reference": reference},
                measures={**stain.measures, **_against(stain, by_path[stain.place.neurite])},
            )
        compared.append(stain)
    return compared


def _against(stain: aisid.Result, reference: aisid.Result) -> dict[str, aisid.Measure]:
    """A marker that is faint or gone has no limits of its own, but has these measures."""
    start_um = reference.start_um.value
    end_um = reference.end_um.value
    mean = ratio = Resampled.unknown()
    why = f"{reference.marker} does not show both limits of the AIS"
    if _is_saturated([*stain.checks, *reference.checks]):
        why = "one of the two markers is saturated"
    elif start_um is not None and end_um is not None:
        why = f"{reference.marker} is no brighter than its background"
        integral, of_reference = (_between(each, start_um, end_um) for each in (stain, reference))
        mean = Resampled(integral.draws / (end_um - start_um))
        if of_reference.bounds()[0] > 0:
            ratio = Resampled(integral.draws / of_reference.draws)
    return {
        "mean_intensity_in_reference": mean.measure(UNITS["mean_intensity"], why),
        "ratio_to_reference": ratio.measure("", why),
    }


def _between(stain: aisid.Result, start_um: float, end_um: float) -> Resampled:
    table = stain.tables["profile"]
    size = grain.points_in(stain.settings["smooth_um"], table["distance_um"])
    return _integral(table, np.array(start_um), np.array(end_um), size=size)


def _integral(table: Table, start_um: Array, end_um: Array, *, size: int) -> Resampled:
    """Integrate the light above the background, between limits that may differ for each draw."""
    x = table["distance_um"]
    excess = grain.resampled(table["brightness"] - table["background"], size).draws
    steps = (excess[:, 1:] + excess[:, :-1]) / 2 * np.diff(x)
    gathered = np.pad(steps.cumsum(axis=1), ((0, 0), (1, 0)))
    limits_um = np.broadcast_to(np.stack([start_um, end_um], axis=-1), (len(excess), 2))
    at_limits = [np.interp(ends, x, draw) for ends, draw in zip(limits_um, gathered, strict=True)]
    return Resampled(np.diff(at_limits).ravel())


def _is_saturated(checks: Sequence[aisid.Check]) -> bool:
    return any(check.name == SATURATION.name and not check.passed for check in checks)
