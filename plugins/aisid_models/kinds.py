"""The kinds of result that this plugin makes. A result holds its kind as a plain string."""

from enum import StrEnum


class ModelKind(StrEnum):
    AXON = "model_axon"
    TREE = "model_tree"
    CELL = "model_cell"
    SWEEP = "model_sweep"
