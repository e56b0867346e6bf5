"""The contenders of a comparison, policies or options, read alike whether cost or profit decides."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from reports.findings.evidence import extract_of, table_of
from reports.findings.goal import PROFIT, Goal, goal_of
from reports.findings.names import policy_words, quoted_policy
from reports.record import Record
from reports.wording import capital


@dataclass(frozen=True)
class Margin:
    """How far one contender is behind another, in cost or in profit. Below 0, it is ahead."""

    mean: float
    ci_low: float
    ci_high: float
    clear: bool  # surely not 0
    same: str  # the verdict, if it is that they are the same
    futures_needed: float

    def __neg__(self) -> "Margin":
        return Margin(-self.mean, -self.ci_high, -self.ci_low, self.clear, self.same, self.futures_needed)


@dataclass(frozen=True)
class Contest:
    """One scenario's part of the results."""

    results: Record
    scenario: str

    @property
    def key(self) -> str:
        return key_of(self.results)

    @property
    def goal(self) -> Goal:
        return goal_of(self.results)

    @cached_property
    def entries(self) -> pd.DataFrame:
        """By name, the best first, and any that break a limit after the others.

        `level` is the mean that ranks, and blank without a plan.
        """
        table = table_of(self.results, "options" if self.key == "option" else "policies")
        table = table[table["scenario"] == self.scenario].set_index(self.key)
        prefix = "profit_" if self.goal is PROFIT else ""
        ends = {"low": table[f"{prefix}ci_low"], "high": table[f"{prefix}ci_high"]}
        table = self.goal.ranked(table.assign(level=table[f"mean_{self.goal.noun}"], **ends), "level")
        table["broken_limits"] = table.get("broken_limits", pd.Series("", table.index)).fillna("").astype(str)
        table = table.sort_values("broken_limits", key=lambda words: words != "", kind="stable")
        table = table.sort_values("level", key=pd.Series.isna, kind="stable")
        winner = self.results.summary.get("best") if self.results.summary.get("plan_scenario") == self.scenario else ""
        return table.sort_index(key=lambda names: names != winner, kind="stable")  # the study has settled ties

    @cached_property
    def ranked(self) -> pd.DataFrame:
        return self.entries.dropna(subset="level")

    @property
    def best(self) -> str:
        return self.ranked.index[0]

    @property
    def ruled_out(self) -> list[str]:
        """Those that break a limit of the case which the best one keeps."""
        broken = self.ranked["broken_limits"]
        return [] if broken.iloc[0] else list(broken.index[broken != ""])

    @property
    def usual(self) -> str:
        """What is done if nothing is decided; or else the best."""
        name = "base" if self.key == "option" else "static"
        return name if name in self.ranked.index else self.best

    def title(self, name: str) -> str:
        """For a table or a chart."""
        words = policy_words(self.results, name) if self.key == "policy" else name
        return name if words == name else capital(words)

    def noun(self, name: str) -> str:
        """For a sentence."""
        if self.key == "policy":
            return quoted_policy(self.results, name)
        return "the case as it stands" if name == "base" else f'"{name}"'

    def behind(self, name: str, other: str) -> Margin:
        """From whichever order the table holds the pair in."""
        if (name, other) not in self._pairs:
            return -self.behind(other, name) if name != other else Margin(0, 0, 0, False, "", float("nan"))
        row = self._pairs[name, other]
        columns = [f"profit_difference{end}" for end in ("", "_ci_low", "_ci_high")]
        columns = columns if self.goal is PROFIT else ["mean", "ci_low", "ci_high"]
        mean, low, high = pd.Series(row)[columns].astype(float)
        finding = row.get("finding", row["verdict"])
        clear, same = finding in (self.goal.better, self.goal.worse), finding if "same" in finding else ""
        margin = Margin(mean, low, high, clear, same, row.get("futures_needed", float("nan")))
        return -margin if self.goal is PROFIT else margin

    def verdict(self, name: str, other: str) -> str:
        """In a word or two."""
        margin = self.behind(name, other)
        if margin.clear:
            return self.goal.worse if margin.mean > 0 else self.goal.better
        return "the same" if margin.same else "unclear"

    def futures(self, name: str) -> pd.DataFrame:
        return self._own(self.results["replications"], name)

    def plan(self, name: str, part: str) -> pd.DataFrame:
        """The contender's own `plan_sites`, `plan_flows` and so on. Empty in results of the first release."""
        return extract_of(self.results, f"contender_{part}", lambda rows: self._own(rows, name))

    def moves(self, name: str, other: str) -> pd.Series:
        """By component, what the contender pays more than the other. Revenue counts as a cost below 0."""
        table = table_of(self.results, "components")
        if table.empty:
            return pd.Series(dtype=float)
        own, others = (self._own(table, each).set_index("component")["difference"] for each in (name, other))
        moves = own.sub(others, fill_value=0)
        return moves.mask(moves.index == "revenue", -moves)

    def _own(self, rows: pd.DataFrame, name: str) -> pd.DataFrame:
        return rows[(rows["scenario"] == self.scenario) & (rows[self.key] == name)]

    @cached_property
    def _pairs(self) -> dict[tuple[str, str], dict[str, Any]]:
        rows = table_of(self.results, "differences").to_dict("records")
        return {(row[self.key], row["against"]): row for row in rows if row["scenario"] == self.scenario}


def key_of(results: Record) -> str:
    return "option" if "options" in results else "policy"


def contests(results: Record) -> list[Contest]:
    """One for each scenario in which anyone has a plan."""
    table = results["options" if "options" in results else "policies"].dropna(subset="mean_cost")
    return [Contest(results, scenario) for scenario in table["scenario"].unique()]
