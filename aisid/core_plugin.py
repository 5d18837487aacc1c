"""The core's own readers and reports, offered through the same hooks as any plugin's."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from aisid.data.findings import Kind
from aisid.hooks import hookimpl

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from rich.console import RenderableType

    from aisid.data.result import Result
    from aisid.formats.reading import Reader
    from aisid.pipeline.locating import Locate


@hookimpl
def aisid_readers() -> dict[str, Reader]:
    from aisid.files.finding import TEXT_SUFFIXES
    from aisid.formats.abf import read_abf
    from aisid.formats.arrays import read_mat, read_numpy
    from aisid.formats.heka import read_heka
    from aisid.formats.igor import read_igor
    from aisid.formats.nwb import read_nwb
    from aisid.formats.strathclyde import read_edr, read_wcp
    from aisid.formats.text import read_text_recording
    from aisid.formats.through_neo import read_with_neo
    from aisid.formats.wavesurfer import read_wavesurfer

    through_neo = {
        ".axgd": "AxographIO",
        ".axgx": "AxographIO",
        ".smr": "Spike2IO",
    }
    return {
        ".abf": read_abf,
        ".nwb": read_nwb,
        ".wcp": read_wcp,
        ".edr": read_edr,
        ".dat": read_heka,
        ".ibw": read_igor,
        ".h5": read_wavesurfer,
        ".mat": read_mat,
        **dict.fromkeys((".npy", ".npz"), read_numpy),
        **{suffix: partial(read_with_neo, io_name=name) for suffix, name in through_neo.items()},
        **dict.fromkeys((".atf", *TEXT_SUFFIXES), read_text_recording),
    }


@hookimpl
def aisid_view(result: Result, related: Sequence[Result]) -> RenderableType | None:
    from aisid.report.cell_views import cell_view, site_view
    from aisid.report.effect_views import effect_view
    from aisid.report.raw_views import RawView

    match result.kind:
        case Kind.VIEW:
            return RawView(result)
        case Kind.EFFECT:
            return effect_view(result, related)
        case Kind.CELL:
            return cell_view(result, related)
        case Kind.SITE:
            return site_view(result)
    return None


@hookimpl
def aisid_figure(result: Result, related: Sequence[Result]) -> Figure | bool | None:
    from aisid.report.effect_figure import effect_figure
    from aisid.report.figures import cell_figure, site_figure, spikes_figure
    from aisid.report.raw_views import raw_figure

    related_kinds = {other.kind for other in related}
    match result.kind:
        case Kind.VIEW:
            return raw_figure(result)
        case Kind.EFFECT:
            return effect_figure(result, related)
        case Kind.CELL:
            return cell_figure(result, related)
        case Kind.SPIKES:
            return spikes_figure(result)
        case Kind.SITE if Kind.CELL in related_kinds:
            return False
        case Kind.SITE if {"vm", "lfp"} <= result.traces.keys():
            return site_figure(result)
        case Kind.CONDITION if Kind.EFFECT in related_kinds:
            return False
    return None


@hookimpl
def aisid_methods(result: Result) -> str | None:
    from aisid.report.methods import cell_methods, effect_methods, spikes_methods

    match result.kind:
        case Kind.CELL:
            return cell_methods(result)
        case Kind.EFFECT:
            return effect_methods(result)
        case Kind.SPIKES:
            return spikes_methods(result)
    return None


@hookimpl
def aisid_reanalysis(
    result: Result, related: Sequence[Result], changes: Mapping[str, Any], locate: Locate
) -> Callable[[], Sequence[Result]] | bool | None:
    from aisid.pipeline.redoing_cells import redo_cell, redo_site
    from aisid.pipeline.redoing_effects import redo_condition, redo_effect
    from aisid.pipeline.redoing_spikes import redo_spikes

    if not result.inputs:
        return None
    match result.kind:
        case Kind.CELL:
            return redo_cell(result, related, changes, locate)
        case Kind.SITE:
            return redo_site(result, related, changes, locate)
        case Kind.SPIKES:
            return redo_spikes(result, changes, locate)
        case Kind.EFFECT:
            return redo_effect(result, changes, locate)
        case Kind.CONDITION:
            return redo_condition(result, related)
    return None
