"""The checks of the LFP."""

from __future__ import annotations

from aisid.data.checks.assumption import Assumption

ASSUMPTIONS: tuple[Assumption, ...] = ()
