"""Make a result again, from its file and its settings."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import aisid
from aisid_morphology.api import measure_tree, nodes_by_name
from aisid_morphology.reading import ARRAY


def plan(
    result: aisid.Result,
    related: Sequence[aisid.Result],
    locate: Callable[[aisid.plugin.Source], Path],
) -> Callable[[], list[aisid.Result]] | None:
    """Find the file of a result, and return the function that measures it."""
    if not result.inputs or result.inputs[0].path == ARRAY:
        return None
    identified = []
    if result.settings.get("axon") == "identify":
        identified = [each for each in related if _is_evidence(each)]
    return partial(_again, result, locate(result.inputs[0]), identified)


def _is_evidence(result: aisid.Result) -> bool:
    """The command, too, takes no account of the sites that are excluded."""
    return result.kind in (aisid.Kind.CELL, aisid.Kind.SITE) and not result.tags.get("excluded")


def _again(old: aisid.Result, file: Path, identified: list[aisid.Result]) -> list[aisid.Result]:
    axon = old.settings.get("axon")
    neurites = nodes_by_name(old.settings.get("neurites") or ())
    new = measure_tree(file, axon=axon, neurites=neurites, identified=identified, cell=old.cell)
    if axon == "identify" and _branches_of_axon(new) != _branches_of_axon(old):
        raise aisid.InputError(
            f"aisid identify now puts the AIS of cell {old.cell} on another branch than when "
            f"{file.name} was measured. To take that for the axon, run aisid morph on it again."
        )
    return [replace(new, label=old.label)]


def _branches_of_axon(result: aisid.Result) -> set[int]:
    return {branch["node"] for branch in result.rows("branches") if branch["part"] == "axon"}
