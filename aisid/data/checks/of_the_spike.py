"""The checks of the mean spike, and of the spikes that make it."""

from __future__ import annotations

from aisid.data.checks.assumption import Assumption

ASSUMPTIONS: tuple[Assumption, ...] = ()
