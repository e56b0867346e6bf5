"""A case and its plans as the page draws them."""

from typing import Any

import pandas as pd

from reports.findings.plans_apart import PlansApart
from reports.periods import Calendar
from reports.results import Results
from reports.wording import capital, whole
from scenarios.case import Case
from twin.serve.edits import POLICIES

_MOST_LANES = 1500
_MOST_LISTED = 4


def outline(case: Case) -> dict[str, Any]:
    """What the controls need, and the places in case there is no plan to draw."""
    settings, tables = case.settings, case.tables
    sites = tables["sites"].dropna(subset="type").drop_duplicates("site").rename(columns={"site": "place"})
    markets = tables["markets"].rename(columns={"market": "place"}).assign(type="market")
    places = pd.concat([sites, markets]).reindex(columns=["place", "type", "country"]).fillna("")
    sold = set(tables["demand"].get("product", ()))
    parts = set(tables["bom"]["component"]) - sold if "bom" in tables else set()
    return {
        "name": settings.name,
        "description": settings.description,
        "period_days": settings.period_days,
        "places": places[places["place"] != ""].to_dict("records"),
        "products": [name for name in tables["products"]["product"].dropna().unique() if name and name not in parts],
        "scenarios": [
            [name, scenario.description]
            for name, scenario in settings.scenarios.items()
            if name not in settings.applied_scenarios
        ],
        "policies": list(POLICIES.items()),
        "policy": settings.execution.policy,
        "safety_days": settings.execution.safety_days,
    }


def drawing(plan: Results) -> dict[str, Any]:
    """The places and the busiest lanes, each with a list of values by period."""
    calendar = Calendar.of(plan.summary)
    periods = range(1, calendar.periods + 1)

    def by_period(table: pd.DataFrame, keys: list[str], column: str) -> pd.DataFrame:
        sums = table.astype({column: float}).groupby([*keys, "period"], observed=True)[column].sum(min_count=1)
        return sums.unstack().reindex(columns=periods).round(1)

    values = {key: by_period(plan["plan_sites"], ["site"], key) for key in ("open", "capacity", "load", "added")}
    values["demand"] = by_period(plan["plan_markets"], ["market"], "demand")
    places = [
        place | {key: _plain(rows.loc[place["place"]]) for key, rows in values.items() if place["place"] in rows.index}
        for place in _nulled(plan["places"]).to_dict("records")
    ]
    keys, flows = ["from", "to", "mode", "direction"], plan["plan_flows"]
    lanes = by_period(flows.assign(mode=flows["mode"].fillna("") if "mode" in flows else ""), keys, "quantity")
    busiest = lanes.loc[lanes.sum(axis=1).nlargest(_MOST_LANES).index].fillna(0)
    return {
        "periods": [calendar.short(period) if calendar.start else f"Period {period}" for period in periods],
        "places": places,
        "lanes": [dict(zip(keys, lane, strict=True), units=units.tolist()) for lane, units in busiest.iterrows()],
        "lanes_left_out": len(lanes) - len(busiest),
    }


def decisions(plan: Results) -> dict[str, Any]:
    """What a plan does with the sites, in the form of `differences`."""
    calendar, sites = Calendar.of(plan.summary), []
    for site, rows in plan["plan_sites"].groupby("site", sort=False):
        changes = {"opens": rows["change"] == "opened", "expands": rows["added"] > 1e-6}
        changes["closes"] = rows["change"] == "closed"
        said = [f"{verb} in {calendar.several(rows['period'][when])}" for verb, when in changes.items() if when.any()]
        sites += [{"site": site, "own": capital("; ".join(said))}] if said else []
    return {"title": "What the plan does", "words": "" if sites else "It keeps the sites as they are.", "sites": sites}


class _Pair:
    def __init__(self, own: Results, base: Results) -> None:
        self.results, self._plans = own, {"own": own, "base": base}

    def plan(self, name: str, part: str) -> pd.DataFrame:
        return self._plans[name][f"plan_{part}"]


def differences(own: Results, base: Results) -> dict[str, Any]:
    """What the plan does differently."""
    apart = PlansApart(_Pair(own, base), "own", "base")
    lanes = apart.lanes[apart.lanes["more"] != 0]
    return {
        "title": "What the plan does differently",
        "words": f"The plan {apart.words()}.",
        "sites": [
            {"site": site, "own": capital(row["own"]), "base": row["other"]}
            for site, row in apart.changed_sites.iterrows()
        ],
        "lanes": [
            {"lane": f"{start} → {end}{f' by {mode}' * bool(mode)}", "more": "+" * (more > 0) + whole(more)}
            for (start, end, mode), more in lanes["more"].head(_MOST_LISTED).items()
        ],
    }


def _nulled(values: Any) -> Any:
    """JSON has no NaN."""
    return values.astype(object).where(values.notna(), None)


def _plain(values: pd.Series) -> list[float | None]:
    return _nulled(values).tolist()
