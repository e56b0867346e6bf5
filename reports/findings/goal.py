"""What a study ranks by: profit where the case has prices, and otherwise cost."""

from dataclasses import dataclass

import pandas as pd

from reports.record import Record


@dataclass(frozen=True)
class Goal:
    noun: str
    measure: str  # the column of the futures, and of a sweep's plans
    sign: int  # an amount times this is a loss: less is better
    better: str
    worse: str
    best: str
    gains: str  # the verb for being ahead by an amount

    def ranked(self, table: pd.DataFrame, column: str) -> pd.DataFrame:
        """The best first, and those without an amount last."""
        return table.sort_values(column, ascending=self.sign > 0, kind="stable")


COST = Goal("cost", "total_cost", 1, "cheaper", "dearer", "lowest", "saves")
PROFIT = Goal("profit", "profit", -1, "more profitable", "less profitable", "highest", "gains")


def goal_of(results: Record) -> Goal:
    summary = results.summary
    priced = "profit" in (results["sweep"] if "sweep" in results else summary.get("plan", summary))
    return PROFIT if priced else COST
