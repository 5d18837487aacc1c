"""The checks of the patch pipette's channel and of its protocol."""

from __future__ import annotations

from aisid.data.checks.assumption import Assumption

ASSUMPTIONS: tuple[Assumption, ...] = ()
