"""The core's own readers and reports, offered through the same hooks as any plugin's."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from inspect import Signature, signature
from pathlib import Path
from typing import TYPE_CHECKING, Any

from aisid.data.findings import Kind
from aisid.hooks import hookimpl

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from rich.console import RenderableType

    from aisid.data.recording import Recording
    from aisid.data.result import Result
    from aisid.formats.reading import Reader
    from aisid.pipeline.locating import Locate


@dataclass(frozen=True)
class _LazyReader:
    """A function in `aisid.formats`, whose module is imported only when a file needs it."""

    module: str
    function: str

    @property
    def _reader(self) -> Reader:
        return getattr(import_module(f"aisid.formats.{self.module}"), self.function)

    @property
    def __signature__(self) -> Signature:
        """The parameters tell whether the format has series, or needs a rate."""
        return signature(self._reader)

    def __call__(self, path: Path, **choices: Any) -> Recording:
        return self._reader(path, **choices)


@hookimpl
def aisid_readers() -> dict[str, Reader]:
    from aisid.files.finding import TEXT_SUFFIXES
    from aisid.formats.abf import read_abf

    return {
        ".abf": read_abf,  # `watch` knows it by this, and can then read a file as it grows
        ".nwb": _LazyReader("nwb", "read_nwb"),
        ".wcp": _LazyReader("strathclyde", "read_wcp"),
        ".edr": _LazyReader("strathclyde", "read_edr"),
        ".dat": _LazyReader("heka", "read_heka"),
        ".ibw": _LazyReader("igor", "read_igor"),
        ".h5": _LazyReader("wavesurfer", "read_wavesurfer"),
        ".mat": _LazyReader("arrays", "read_mat"),
        **dict.fromkeys((".npy", ".npz"), _LazyReader("arrays", "read_numpy")),
        **dict.fromkeys((".axgd", ".axgx"), _LazyReader("through_neo", "read_axograph")),
        ".smr": _LazyReader("through_neo", "read_spike2"),
        **dict.fromkeys((".atf", *TEXT_SUFFIXES), _LazyReader("text", "read_text_recording")),
    }


@hookimpl
def aisid_view(result: Result, related: Sequence[Result]) -> RenderableType | None:
    from aisid.report.cell_views import cell_view, site_view

    match result.kind:
        case Kind.VIEW:
            from aisid.report.raw_views import RawView

            return RawView(result)
        case Kind.EFFECT:
            from aisid.report.effect_views import effect_view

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
