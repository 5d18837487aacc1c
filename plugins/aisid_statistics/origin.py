"""Record in a statistic what it rests on, and what there is to doubt about that."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import aisid
from aisid_statistics import doubts
from aisid_statistics.choices import ARCHIVE_SUFFIXES, RESTS_ON, Rows
from aisid_statistics.study import Study

_OF_THE_ANSWER = {aisid.Kind.CELL.value, aisid.Kind.SITE.value}  # which rests on its sites


def with_origin(result: aisid.Result, study: Study, rows: Rows) -> aisid.Result:
    """Record in a result which sources, and which of their rows, it rests on."""
    where = rows.get("where") or ()
    if not isinstance(where, str):
        where = " and ".join(where)
    settings = {
        **result.settings,
        "where": where or None,
        "nest": rows.get("nest"),
        "across_cells": True,
        RESTS_ON: [],
    }
    warnings = [*study.warnings, *study.losses, *doubts.of_methods(study)]
    if not (rows.get("unit") or study.archives):
        warnings += doubts.of_shared_names(study, study.groups)
    if "p" in result.measures:
        warnings += doubts.of_animals(study)
    result = replace(
        result,
        cell=study.name,
        inputs=study.inputs,
        settings=settings,
        warnings=tuple(dict.fromkeys((*warnings, *result.warnings))),
    )
    for archive in study.archives:
        result = archive.stamp(result, kinds=_kinds_used(study, archive), tags=study.asked_for)
    return _resting_on_tables(result)


def _resting_on_tables(result: aisid.Result) -> aisid.Result:
    sources = list(result.settings[RESTS_ON])
    for source in result.inputs:
        if Path(source.path).suffix.lower() not in ARCHIVE_SUFFIXES:
            sources.append({"path": source.path, "sha256": source.sha256})
    return replace(result, settings={**result.settings, RESTS_ON: sources})


def _kinds_used(study: Study, archive: aisid.plugin.Archived) -> set[str]:
    """The kinds of result that the study's columns come from. In doubt, they are all."""
    if "kind" in study.frame:
        return doubts.kinds_in_rows(study)
    example_of = {result.kind: result for result in archive.results}
    used = set()
    for column in study.asked_for:
        for kind, example in example_of.items():
            if kind == aisid.Kind.CELL and (
                column.startswith("ais_") or column in example.measures
            ):
                used |= _OF_THE_ANSWER
            elif column.startswith(f"{kind}_") or _is_a_bare_measure(column, example):
                used.add(kind)
    return used or set(example_of)


def _is_a_bare_measure(column: str, result: aisid.Result) -> bool:
    return result.kind == aisid.Kind.CONDITION and column in result.measures
