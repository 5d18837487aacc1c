"""Whether a dendrite is active or passive, where its own field shows clearly enough to tell."""

from __future__ import annotations

from collections.abc import Sequence

from aisid.analysis.site.events import Field

# The rest of the cell adds about this share to a site's own event, so less than it shows nothing.
# It adds a quarter as much at the somatic peak, when the soma's own current passes through zero.
_STRAY = 0.2
# How much more current leaves at the somatic peak than during repolarisation, as a share of the
# source. The rest of the cell accounts for the first; between the two, either type could give it.
_NOT_CHARGING, _CHARGING = 0.1, 0.15
# The soma's sink cuts short the source of any site that it reaches. One that is still this high
# when that sink is deepest is the site's own.
_OUTLASTING = 2 / 3
# Shares of the LFP's power that a passive cable may leave unexplained: what the rest of the cell
# adds, and so little that it leaves no room for channels.
_GOOD_FIT, _PERFECT_FIT = 0.05, 0.01


def is_somatic(field: Field) -> bool:
    """Whether a site off the AIS has a sink with next to no source ahead of it, as the soma has."""
    return field.sink.seen and field.source_before_sink_uv[0] < -_STRAY * field.sink.size_uv[0]


def dendrite_type(field: Field, neighbours: Sequence[Field]) -> str | None:
    """`passive_dendrite`, `active_dendrite`, or None where the shape fits either.

    Passive membrane is still charging at the somatic peak, and returns that charge as the soma
    repolarises, more slowly than it took it. Active membrane lets current in by the somatic peak,
    or as fast as it let it out. `neighbours` are the fields at the cell's AIS and soma, where those
    were recorded; cable theory checks the shape with them taken out.
    """
    source_uv, depth_uv = field.source.size_uv[0], -field.sink.size_uv[0]
    before_uv, charging_uv = field.source_before_sink_uv[0], field.at_peak_uv - field.at_decay_uv
    shallow = depth_uv < (1 - _STRAY) * source_uv

    def unexplained() -> float:
        return field.shape.unexplained([other.shape for other in neighbours])

    charging = charging_uv[0] > max(_CHARGING * source_uv, charging_uv.std())
    returns = charging and source_uv > (1 - _STRAY) * depth_uv
    if returns and (shallow or unexplained() < _GOOD_FIT + field.shape.noise_share):
        return "passive_dendrite"
    own = before_uv > _STRAY * depth_uv and (
        field.at_soma_uv[0] > _OUTLASTING * source_uv or before_uv > depth_uv
    )
    soon = charging_uv[0] < _NOT_CHARGING * source_uv
    soon &= field.at_peak_uv[0] < -_STRAY / 4 * source_uv
    inward = soon or (field.sink.seen and not shallow)
    return "active_dendrite" if own and inward and unexplained() > _PERFECT_FIT else None
