"""The exact fused-lasso solver and its group count."""

from .groups import label_groups
from .solver import count_groups, fused_lasso, needs_compiling, solve

__all__ = ["count_groups", "fused_lasso", "label_groups", "needs_compiling", "solve"]
