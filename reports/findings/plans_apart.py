"""What differs between the plans of two contenders."""

from dataclasses import dataclass
from functools import cached_property
from typing import Generic, Protocol, TypeVar

import numpy as np
import pandas as pd

from reports.findings.contest import Contest
from reports.findings.names import calendar_of
from reports.record import Record
from reports.wording import count, listing, whole

_VISIBLE = 1e-3  # of the busiest lane's units, or of an expansion


class Plans(Protocol):
    """Plans by name, as in a `Contest`."""

    @property
    def results(self) -> Record: ...

    def plan(self, name: str, part: str) -> pd.DataFrame: ...


_Plans = TypeVar("_Plans", bound=Plans)


@dataclass(frozen=True)
class PlansApart(Generic[_Plans]):
    """The plan of `name` against that of `other`."""

    contest: _Plans
    name: str
    other: str

    @cached_property
    def sites(self) -> pd.DataFrame:
        """By site: `own` and `other` in words, and in `state` how the own plan differs."""
        own, other = (self._by_site(name) for name in (self.name, self.other))
        other = other.reindex(own.index)
        longer = own["open"].map(len) - other["open"].map(len)
        grown = own["added"] - other["added"]
        resized = grown.abs() > _VISIBLE * np.maximum(own["added"], other["added"]) + 1e-6
        timed = (own["open"] != other["open"]) | (own["expands"] != other["expands"])
        state = np.select(
            [longer > 0, longer < 0, resized | timed, own["open"].map(len) > 0],
            ["Runs more", "Runs less", "Other size or time", "Open"],
            "Not open",
        )
        runs = {"runs": own["open"].map(bool), "ran": other["open"].map(bool)}
        return pd.DataFrame({"own": own["words"], "other": other["words"], "state": state, "grown": grown, **runs})

    @property
    def changed_sites(self) -> pd.DataFrame:
        return self.sites[~self.sites["state"].isin(["Open", "Not open"])]

    @cached_property
    def lanes(self) -> pd.DataFrame:
        """The goods over all periods by `from`, `to` and `mode`: `own`, `other` and `more`, the largest shift first."""
        units = {side: self._by_lane(name) for side, name in (("own", self.name), ("other", self.other))}
        lanes = pd.concat(units, axis=1).fillna(0)
        more = lanes["own"] - lanes["other"]
        lanes["more"] = more.where(more.abs() > _VISIBLE * lanes.to_numpy().max(initial=0), 0)
        return lanes.sort_values("more", key=abs, ascending=False, kind="stable")

    @property
    def differ(self) -> bool:
        return len(self.changed_sites) > 0 or bool(self.lanes["more"].any())

    def words(self) -> str:
        """What the own plan does differently, to follow "it"."""
        sites = self.changed_sites
        both = sites[sites["runs"] & sites["ran"]]
        resized = both["state"] == "Other size or time"
        groups = {
            "runs {}": sites[~sites["ran"]],
            "does without {}": sites[~sites["runs"]],
            "runs {} longer": both[both["state"] == "Runs more"],
            "runs {} for less long": both[both["state"] == "Runs less"],
            "changes the size or timing of {}": both[resized],
        }
        if clauses := [text.format(listing(rows.index, 3)) for text, rows in groups.items() if len(rows)]:
            return "; it ".join(clauses)
        if shifted := int((self.lanes["more"] != 0).sum()):
            return f"has the same sites, and other flows on {count(shifted, 'lane')}"
        return "has the same sites and flows"

    def _by_site(self, name: str) -> pd.DataFrame:
        calendar, rows = calendar_of(self.contest.results), {}
        for site, own in self.contest.plan(name, "sites").groupby("site", sort=False):
            running, expands = (tuple(own["period"][on]) for on in (own["open"].astype(bool), own["added"] > 1e-6))
            words = "open throughout" if len(running) == len(own) else f"open in {calendar.several(running)}"
            words += f", adds {whole(own['added'].sum())} in {calendar.several(expands)}" if expands else ""
            rows[site] = (running, expands, own["added"].sum(), words if running else "never open")
        return pd.DataFrame(rows.values(), list(rows), ["open", "expands", "added", "words"])

    def _by_lane(self, name: str) -> pd.Series:
        flows = self.contest.plan(name, "flows")
        goods = flows.assign(mode=flows["mode"].fillna("") if "mode" in flows else "").query("direction == 'forward'")
        return goods.groupby(["from", "to", "mode"])["quantity"].sum()


def against_usual(contest: Contest) -> list[PlansApart]:
    """Each other contender's plan against the usual one, the best first."""
    if "contender_sites" not in contest.results:
        return []
    return [PlansApart(contest, name, contest.usual) for name in contest.ranked.index if name != contest.usual]
