"""The core's own readers and reports, offered through the same hooks as any plugin's."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from aisid.hooks import hookimpl

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from rich.console import RenderableType

    from aisid.data.result import Result
    from aisid.formats.reading import Reader


@hookimpl
def aisid_readers() -> dict[str, Reader]:
    from aisid.files.finding import TEXT_SUFFIXES
    from aisid.formats.abf import read_abf
    from aisid.formats.arrays import read_mat, read_numpy
    from aisid.formats.heka import read_heka
    from aisid.formats.nwb import read_nwb
    from aisid.formats.strathclyde import read_edr, read_wcp
    from aisid.formats.text import read_text_recording
    from aisid.formats.through_neo import read_with_neo
    from aisid.formats.wavesurfer import read_wavesurfer

    through_neo = {
        ".axgd": "AxographIO",
        ".axgx": "AxographIO",
        ".smr": "Spike2IO",
        ".ibw": "IgorIO",
    }
    return {
        ".abf": read_abf,
        ".nwb": read_nwb,
        ".wcp": read_wcp,
        ".edr": read_edr,
        ".dat": read_heka,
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

    if result.kind == "view":
        return RawView(result)
    if result.kind == "effect":
        return effect_view(result, related)
    if result.kind == "cell":
        return cell_view(result, related)
    return site_view(result) if result.kind == "site" else None


@hookimpl
def aisid_figure(result: Result, related: Sequence[Result]) -> Figure | bool | None:
    from aisid.report.effect_figure import effect_figure
    from aisid.report.figures import cell_figure, spikes_figure
    from aisid.report.raw_views import raw_figure

    if result.kind == "view":
        return raw_figure(result)
    if result.kind == "effect":
        return effect_figure(result, related)
    if result.kind == "cell":
        return cell_figure(result, related)
    whole = {"site": "cell", "condition": "effect"}.get(result.kind)
    if any(other.kind == whole for other in related):
        return False
    return spikes_figure(result) if result.kind == "spikes" else None


@hookimpl
def aisid_methods(result: Result) -> str | None:
    from aisid.report.methods import cell_methods, effect_methods, spikes_methods

    write = {"cell": cell_methods, "effect": effect_methods, "spikes": spikes_methods}
    return write[result.kind](result) if result.kind in write else None
