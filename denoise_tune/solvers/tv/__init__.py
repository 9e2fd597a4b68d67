"""The exact fused-lasso solver and its group count."""

from .groups import label_groups
from .public import count_groups, fused_lasso
from .solver import Solution, Start, needs_compiling, solve

__all__ = [
    "Solution",
    "Start",
    "count_groups",
    "fused_lasso",
    "label_groups",
    "needs_compiling",
    "solve",
]
