"""The plugin's public functions. docs/python.md describes them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Literal, TypeVar

import aisid
from aisid_models import axon, dopamine, runs
from aisid_models.parameters import changed
from aisid_models.tree import Tree

Model = TypeVar("Model", bound=runs.Model)


def simulate_axon(
    preset: Literal["wild-type", "app-ps1", "cortical"] = "wild-type", **parameters: float | str
) -> aisid.Result:
    """Simulate where the spike starts in an AIS, and how fast it runs each way (Chen et al.).

    Parameters
    ----------
    preset
        The set of parameters to start from.
    **parameters
        Changes to it, as `aisid model axon --set` takes them, such as `ais_length_um=30`. A name
        ends in its unit, except that densities of channels are in pS/µm².

    Returns
    -------
    aisid.Result
        The initiation site in µm from the soma, and the speeds in µm/ms. These and the delays
        in µs/µm also come by four timings, under the names that `measure_speed` gives them:
        after `half_rise_` or `peak_` they are exact, and after `published_` or `camera_` they
        are from a movie of 484 frames a second, by the published or the default method.

    Raises
    ------
    aisid.UsageError
        If the preset or a parameter is unknown, or a value is out of range.
    aisid.InputError
        If NEURON cannot be used, or the model does not fire.

    Examples
    --------
    >>> from aisid_models import simulate_axon
    >>> model = simulate_axon("cortical", segment_um=2)
    >>> round(model.initiation_um.value)
    42
    """
    usual = _preset(axon.PRESETS, preset)
    return runs.simulate(_changed(usual, parameters), runs.Preset(preset, usual))


def simulate_tree(**parameters: float | str) -> aisid.Result:
    """Simulate how fast the spike runs into a dendrite or a binary tree (Tian et al.).

    Parameters
    ----------
    **parameters
        Changes to the model, as `aisid model tree --set` takes them, such as `levels=3`. A name
        ends in its unit, except that densities of channels are in pS/µm².

    Returns
    -------
    aisid.Result
        The speed in µm/ms, and the spike's height at a tip as a share of that at the soma.

    Raises
    ------
    aisid.UsageError
        If a parameter is unknown, or a value is out of range.
    aisid.InputError
        If NEURON cannot be used, or the model does not fire.

    Examples
    --------
    >>> from aisid_models import simulate_tree
    >>> model = simulate_tree(diameter_um=1, segment_um=20)
    >>> round(model.speed_um_per_ms.value, -1)
    170.0
    """
    return runs.simulate(_changed(Tree(), parameters), runs.Preset("tree", Tree()))


def simulate_cell(
    reconstruction: str | PathLike[str],
    preset: Literal["uniform", "raised"] = "uniform",
    **parameters: float | str,
) -> aisid.Result:
    """Simulate the spike of a pacemaking dopamine neuron with a given anatomy (Moubarak et al.).

    Parameters
    ----------
    reconstruction
        An SWC, ASC or .traces file in µm, in which the soma and the axon are labelled.
    preset
        The channels of the dendrites: "uniform", or "raised" for more sodium and calcium channels
        in the axon-bearing one.
    **parameters
        Changes to the preset, as `aisid model cell --set` takes them, such as `cut="abd"`. A name
        ends in its unit, except that densities of channels are in pS/µm².

    Returns
    -------
    aisid.Result
        The shape of the somatic spike, its initiation site, and the rate of firing.

    Raises
    ------
    aisid.UsageError
        If the preset or a parameter is unknown, or a value is out of range.
    aisid.InputError
        If NEURON cannot be used, or the model does not fire. Also if the file cannot be read, or
        has no soma or no axon that can hold the AIS.

    Examples
    --------
    >>> from aisid_models import simulate_cell
    >>> model = simulate_cell("study/simulated_04.swc", "raised")
    >>> round(model.half_width_ms.value, 1)
    1.7
    """
    usual = _preset(dopamine.PRESETS, preset)
    file = Path(reconstruction).absolute()
    if not file.is_file():
        raise aisid.InputError(f"{reconstruction} is not a file. Check the name.")
    model = _changed(replace(usual, file=str(file)), parameters)
    return runs.simulate(model, runs.Preset(preset, usual))


def _preset(presets: Mapping[str, Model], name: str) -> Model:
    if name not in presets:
        raise aisid.UsageError(f"preset is {name!r}; choose from {', '.join(presets)}.")
    return presets[name]


def _changed(model: Model, parameters: Mapping[str, float | str]) -> Model:
    return changed(model, [f"{name}={value}" for name, value in parameters.items()])
