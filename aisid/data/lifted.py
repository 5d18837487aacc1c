"""Tell a site's own inputs from its lifted recordings, which other sites may share."""

from __future__ import annotations

from itertools import takewhile

from aisid.data.findings import Kind
from aisid.data.result import Result, Source


def own_inputs(result: Result) -> tuple[Source, ...]:
    """The inputs that say what a result is about. A site's lifted recordings follow those."""
    lifted = result.settings.get("lifted")
    if result.kind != Kind.SITE or not lifted:
        return result.inputs
    return tuple(takewhile(lambda source: source.sha256 != lifted["sha256"], result.inputs))


def lifted_inputs(result: Result) -> tuple[Source, ...]:
    return result.inputs[len(own_inputs(result)) :]
