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
    """Where the spike starts in an AIS, and how fast it runs each way (Chen et al.).

    `parameters` are those of `aisid model axon --set`, such as `ais_length_um=30`.
    """
    usual = _preset(axon.PRESETS, preset)
    return runs.simulate(_changed(usual, parameters), (preset, usual))


def simulate_tree(**parameters: float | str) -> aisid.Result:
    """How fast the spike runs into a dendrite or a binary tree (Tian et al.)."""
    return runs.simulate(_changed(Tree(), parameters), ("tree", Tree()))


def simulate_cell(
    reconstruction: str | PathLike[str],
    preset: Literal["uniform", "raised"] = "uniform",
    **parameters: float | str,
) -> aisid.Result:
    """The spike of a pacemaking dopamine neuron with this file's anatomy (Moubarak et al.)."""
    usual, file = _preset(dopamine.PRESETS, preset), Path(reconstruction).absolute()
    if not file.is_file():
        raise aisid.InputError(f"{reconstruction} is not a file. Check the name.")
    return runs.simulate(_changed(replace(usual, file=str(file)), parameters), (preset, usual))


def _preset(presets: Mapping[str, Model], name: str) -> Model:
    if name not in presets:
        raise aisid.UsageError(f"preset is {name!r}; choose from {', '.join(presets)}.")
    return presets[name]


def _changed(model: Model, parameters: Mapping[str, float | str]) -> Model:
    return changed(model, [f"{name}={value}" for name, value in parameters.items()])
