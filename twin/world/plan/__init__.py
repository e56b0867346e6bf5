"""The plan in force as the operator uses it: its days, safety stock, what is at stake, and the forecast."""

from twin.world.plan.baseline import Baseline, Plan

__all__ = ["Baseline", "Plan"]
