"""Run models, alone or as a sweep that takes up where the archive shows that it stopped."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import joblib
import numpy as np

import aisid
from aisid_models import engine
from aisid_models.axon import Axon
from aisid_models.dopamine import Dopamine
from aisid_models.tree import Tree

Model = Axon | Tree | Dopamine


def run(
    models: Sequence[Model], preset: tuple[str, Model], jobs: int, output: aisid.plugin.Output
) -> None:
    engine.require("neuron")
    cell = output.cell if len(models) == 1 else None
    blanks = [_blank(model, preset, cell) for model in models]
    stored = {_key(result): result for result in output.archived()} if len(models) > 1 else {}
    done = {i: stored[key] for i, key in enumerate(map(_key, blanks)) if key in stored}
    missing = [i for i in range(len(models)) if i not in done]
    if missing:
        engine.hoc()  # compile once, and fail once
    parallel = joblib.Parallel(min(jobs, max(1, len(missing))), return_as="generator")
    outcomes = parallel(joblib.delayed(_attempt)(models[i], preset, cell) for i in missing)
    with output.progress("Simulating") as show:
        show(len(done), len(models))
        for i, outcome in zip(missing, outcomes, strict=True):
            with output.attempt():
                if isinstance(outcome, aisid.InputError):
                    raise outcome
                done[i] = outcome
                if len(models) > 1:
                    output.save([done[i]])
            show(len(done), len(models))
    results = [done[i] for i in sorted(done)]
    if len(models) == 1 or not results:
        output.report(results, lambda results: results[0].as_dict() if results else {})
    else:
        resumed = len(models) - len(missing)
        output.report(
            [_summary(results, preset[0], resumed)],
            lambda _: {"results": [r.as_dict() for r in results], "resumed": resumed},
        )


def simulate(model: Model, preset: tuple[str, Model], cell: str | None = None) -> aisid.Result:
    """One run, named by how it differs from its preset."""
    neuron, blank = engine.require("neuron"), _blank(model, preset, cell)
    try:
        outcome = model.result(model.fire())
    except aisid.InputError as error:
        raise aisid.InputError(f"{blank.label}: {error}") from error
    names = {n: getattr(blank, n) for n in ("label", "cell", "tags", "settings", "inputs")}
    return replace(outcome, **names, versions={**outcome.versions, "neuron": neuron.__version__})


def _attempt(*arguments: Any) -> aisid.Result | aisid.InputError:
    """Call `simulate`, but return its `InputError`, so that one failure does not stop a sweep."""
    try:
        return simulate(*arguments)
    except aisid.InputError as error:
        return error


def _blank(model: Model, preset: tuple[str, Model], cell: str | None) -> aisid.Result:
    """Make a result without measures that identifies a run by its label, cell and settings.

    What differs from the preset stands in its label and its tags.
    """
    settings, usual = asdict(model), asdict(preset[1])
    file = settings.pop("file", None)
    tags = {
        k: f"{v:g}" if isinstance(v, float) else str(v)
        for k, v in settings.items()
        if v != usual[k]
    }
    stem = [Path(file).stem] if file else []
    label = " ".join([*stem, "model", preset[0], *(f"{k}={v}" for k, v in tags.items())])
    return aisid.Result(
        kind="",
        label=label,
        cell=cell or (Path(file).stem if file else label),
        tags={"preset": preset[0], **tags},
        settings=settings,
        inputs=(aisid.plugin.Source.of(file, label),) if file else (),
    )


def _key(result: aisid.Result) -> str:
    hashes = [source.sha256 for source in result.inputs]
    return repr((result.label, result.cell, sorted(result.settings.items()), hashes))


def _summary(results: Sequence[aisid.Result], preset: str, resumed: int) -> aisid.Result:
    columns: dict[str, Any] = {"cell": [r.cell for r in results]} if results[0].inputs else {}
    columns |= {key: [r.settings[key] for r in results] for key in results[0].settings}
    varied = {key: np.array(values) for key, values in columns.items() if len(set(values)) > 1}
    main: Mapping[str, Sequence[str]] = {
        "model_axon": ("initiation_um", "back_um_per_ms", "forward_um_per_ms"),
        "model_tree": ("speed_um_per_ms",),
        "model_cell": ("half_width_ms", "amplitude_mv", "firing_hz"),
    }
    measured = {
        name: np.array([r.measures[name].value for r in results], float)
        for name in main[results[0].kind]
    }
    label = f"model {preset} over {', '.join(varied)}"
    return aisid.Result(
        kind="model_sweep",
        label=label,
        cell=label,
        findings={"runs": f"{len(results)}, of which {resumed} came from the archive"},
        tables={"runs": varied | measured},
        settings={"varied": list(varied), "runs": [result.label for result in results]},
    )
