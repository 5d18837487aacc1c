"""Run models, alone or as a sweep that takes up where the archive shows that it stopped."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

import joblib
import numpy as np

import aisid
from aisid_models import engine
from aisid_models.axon import Axon
from aisid_models.dopamine import Dopamine
from aisid_models.kinds import ModelKind, Timing, has_timings
from aisid_models.rig import Array
from aisid_models.tree import Tree

Model = Axon | Tree | Dopamine

# The measures that the summary of a sweep shows, for each kind of model.
_MAIN_MEASURES: Mapping[str, Sequence[str]] = {
    ModelKind.AXON: ("initiation_um", "back_um_per_ms", "forward_um_per_ms"),
    ModelKind.TREE: ("speed_um_per_ms",),
    ModelKind.CELL: ("half_width_ms", "amplitude_mv", "firing_hz"),
}
# The summary of an axon's sweep also has a table for each of these, with its delay by each timing.
_SEGMENTS = ("ais_back", "ais_forward", "axon")


class Preset(NamedTuple):
    """A named set of parameters. A run is labelled by how it differs from its preset."""

    name: str
    model: Model


def run(models: Sequence[Model], preset: Preset, *, jobs: int, output: aisid.plugin.Output) -> None:
    """Simulate the models and report them: one as itself, and several as a sweep."""
    engine.require("neuron")
    is_sweep = len(models) > 1
    if is_sweep:
        cell = None
        done = _in_the_archive(models, preset, output)
    else:
        cell = output.cell
        done = {}
    n_resumed = len(done)
    missing = [index for index in range(len(models)) if index not in done]
    outcomes = _in_parallel([models[index] for index in missing], preset, cell=cell, jobs=jobs)
    with output.progress("Simulating") as show:
        show(len(done), len(models))
        for index, outcome in zip(missing, outcomes, strict=True):
            with output.attempt():
                if isinstance(outcome, aisid.InputError):
                    raise outcome
                done[index] = outcome
                if is_sweep:  # saved at once, so that an interrupted sweep can resume
                    output.save([outcome])
            show(len(done), len(models))
    results = [done[index] for index in sorted(done)]
    if is_sweep and results:
        _report_sweep(results, preset, n_resumed=n_resumed, output=output)
    else:
        output.report(results, _single_as_json)


def _in_the_archive(
    models: Sequence[Model], preset: Preset, output: aisid.plugin.Output
) -> dict[int, aisid.Result]:
    """Find the results of the models that have been run before, by their index in `models`."""
    keys = [_key(_blank(model, preset, cell=None)) for model in models]
    stored = {_key(result): result for result in output.archived() if _is_complete(result)}
    return {index: stored[key] for index, key in enumerate(keys) if key in stored}


def _is_complete(result: aisid.Result) -> bool:
    """An archived run of the axon that lacks the four timings has to be run again."""
    return result.kind != ModelKind.AXON or has_timings(result)


def _in_parallel(
    models: Sequence[Model], preset: Preset, *, cell: str | None, jobs: int
) -> Iterator[aisid.Result | aisid.InputError]:
    if models:
        engine.hoc()  # compile once, and fail once
    parallel = joblib.Parallel(min(jobs, max(1, len(models))), return_as="generator")
    return parallel(joblib.delayed(_attempt)(model, preset, cell) for model in models)


def _single_as_json(results: Sequence[aisid.Result]) -> dict[str, Any]:
    if not results:
        return {}
    return results[0].as_dict()


def _report_sweep(
    results: Sequence[aisid.Result], preset: Preset, *, n_resumed: int, output: aisid.plugin.Output
) -> None:
    def as_json(_summaries: object) -> dict[str, Any]:
        return {"results": [result.as_dict() for result in results], "resumed": n_resumed}

    output.report([_summary(results, preset, n_resumed)], as_json)


def simulate(model: Model, preset: Preset, cell: str | None = None) -> aisid.Result:
    """Run one model, and name the result by how the model differs from its preset."""
    neuron = engine.require("neuron")
    blank = _blank(model, preset, cell)
    try:
        result = model.result(model.fire())
    except aisid.InputError as error:
        raise aisid.InputError(f"{blank.label}: {error}") from error
    return replace(
        result,
        label=blank.label,
        cell=blank.cell,
        tags=blank.tags,
        settings=blank.settings,
        inputs=blank.inputs,
        versions={**result.versions, "neuron": neuron.__version__},
    )


def _attempt(model: Model, preset: Preset, cell: str | None) -> aisid.Result | aisid.InputError:
    """Call `simulate`, but return its `InputError`, so that one failure does not stop a sweep."""
    try:
        return simulate(model, preset, cell)
    except aisid.InputError as error:
        return error


def _blank(model: Model, preset: Preset, cell: str | None) -> aisid.Result:
    """Make a result without measures that identifies a run by its label, cell and settings.

    What differs from the preset stands in its label and its tags.
    """
    settings = asdict(model)
    file = settings.pop("file", None)
    usual = asdict(preset.model)
    changes = {name: _as_text(value) for name, value in settings.items() if value != usual[name]}
    label = " ".join(["model", preset.name, *(f"{name}={text}" for name, text in changes.items())])
    inputs: tuple[aisid.plugin.Source, ...] = ()
    if file:
        label = f"{Path(file).stem} {label}"
        cell = cell or Path(file).stem
        inputs = (aisid.plugin.Source.of(file, label),)
    return aisid.Result(
        kind="",
        label=label,
        cell=cell or label,
        tags={"preset": preset.name, **changes},
        settings=settings,
        inputs=inputs,
    )


def _as_text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:g}"
    return str(value)


def _key(result: aisid.Result) -> str:
    """Two runs have the same key if they are of the same model, with the same names."""
    hashes = [source.sha256 for source in result.inputs]
    return repr((result.label, result.cell, sorted(result.settings.items()), hashes))


def _summary(results: Sequence[aisid.Result], preset: Preset, n_resumed: int) -> aisid.Result:
    """Tabulate the runs of a sweep: the parameters that vary, and the main measures."""
    varied = _varied(results)
    kind = results[0].kind
    tables = {"runs": varied | {name: _column(results, name) for name in _MAIN_MEASURES[kind]}}
    if kind == ModelKind.AXON:
        for segment in _SEGMENTS:
            tables[f"{segment}_delay"] = varied | _delays(results, segment)
    label = f"model {preset.name} over {', '.join(varied)}"
    return aisid.Result(
        kind=ModelKind.SWEEP.value,
        label=label,
        cell=label,
        findings={"runs": f"{len(results)}, of which {n_resumed} came from the archive"},
        tables=tables,
        settings={"varied": list(varied), "runs": [result.label for result in results]},
    )


def _column(results: Sequence[aisid.Result], name: str) -> Array:
    return np.array([result.measures[name].value for result in results], float)


def _delays(results: Sequence[aisid.Result], segment: str) -> dict[str, Array]:
    return {
        f"{timing}_us_per_um": _column(results, f"{timing}_{segment}_delay_us_per_um")
        for timing in Timing
    }


def _varied(results: Sequence[aisid.Result]) -> dict[str, Array]:
    columns: dict[str, list[Any]] = {}
    if results[0].inputs:  # each reconstruction is a cell
        columns["cell"] = [result.cell for result in results]
    for name in results[0].settings:
        columns[name] = [result.settings[name] for result in results]
    return {name: np.array(values) for name, values in columns.items() if len(set(values)) > 1}
