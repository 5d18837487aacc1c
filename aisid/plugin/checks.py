"""What a plugin needs to define checks of its own, for `aisid.Check.of`."""

from aisid.data.checks.assumption import Assumption, Consequence

__all__ = ["Assumption", "Consequence"]
