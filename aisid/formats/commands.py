"""What the readers of stimulus protocols share."""

from __future__ import annotations

from typing import Any

from aisid.data.recording import Channel
from aisid.data.waveform import Waveform

# A reason for `Recording.commands_missing`.
CANNOT_FOLLOW = "its protocol varies the stimulus in a way that aisid cannot follow"


def command_channel(output: int, waveform: Waveform, unit: str) -> Channel:
    """The channel of the current that one output commands. Outputs count from 0."""
    name = f"protocol {output}" if output else "protocol"
    samples: Any = waveform  # it has those parts of an array that a channel uses
    return Channel.of(name, samples, unit)
