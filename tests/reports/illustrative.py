"""Invented results in the layout of docs/results.md, in any size and with any names."""

from dataclasses import dataclass
from itertools import combinations, pairwise, product

import numpy as np
import pandas as pd
from scipy import stats

from reports.results import Results

COMPONENTS = {"fixed": 9, "production": 60, "transport": 8, "duty": 6, "repair": 2, "holding": 1, "shortage": 0}
AWKWARD = (
    "<script>alert(1)</script>",
    "$x^2$ and $\\frac{",
    "深圳市宝安区第二工厂",
    "=SUM(A1) [bold]",
    "Außenlager Nordrhein-Westfalen für Rückläufer und Ersatzteile, Halle 12",
    "_Москва",
    "NA",
    "007",
)
_CITIES = [("CN", 23, 114), ("MX", 21, -103), ("US", 35, -90), ("DE", 51, 7), ("PL", 52, 17), ("US", 40, -80)]


@dataclass(frozen=True)
class Shape:
    plants: int = 2
    warehouses: int = 3
    markets: int = 6
    periods: int = 6
    futures: int = 20
    names: tuple[str, ...] = ()
    located: bool = True
    returns: bool = True

    def name(self, index, usual):
        return self.names[index] if index < len(self.names) else usual


def estimate(values):
    mean = float(np.mean(values))
    half = stats.t.ppf(0.975, len(values) - 1) * stats.sem(values) if len(values) > 1 else None
    return {
        "mean": mean,
        "ci_low": None if half is None else mean - half,
        "ci_high": None if half is None else mean + half,
    }


def common(kind, shape):
    return {
        "format": 1,
        "kind": kind,
        "command": f"twin {kind} example --seed 1",
        "versions": {"looptwin": "0.1.0", "python": "3.12.0"},
        "warnings": [],
        "name": shape.name(0, "Example"),
        "description": "Illustrative results.",
        "currency": "USD",
        "periods": shape.periods,
        "period_days": 30,
        "rules": "standard",
        "scenario": "base",
        "seed": 1,
        "fingerprint": "abc",
        "settings": {"circuity": 1.2, "execution": {"turnaround_promise_days": 21}},
        "defaults": ["A lost sale costs twice the product's value."],
    }


def places(shape, rng):
    rows = []
    for index, kind in enumerate(
        ["plant"] * shape.plants + ["warehouse"] * shape.warehouses + ["market"] * shape.markets
    ):
        country, lat, lon = _CITIES[index % len(_CITIES)]
        spot = (country, lat + rng.normal(0, 2), lon + rng.normal(0, 4)) if shape.located else (None, np.nan, np.nan)
        rows.append((shape.name(index, f"{kind.title()} {index + 1}"), kind, *spot, kind != "market" and index != 1))
    return pd.DataFrame(rows, columns=["place", "type", "country", "lat", "lon", "existing"])


def plan(shape=Shape()):
    """The second site opens in the second period, the third is expanded then, and the fourth closes in the last."""
    rng, periods = np.random.default_rng(1), range(1, shape.periods + 1)
    where = places(shape, rng)
    plants, hubs, markets = (list(where.place[where.type == kind]) for kind in ("plant", "warehouse", "market"))
    sites, flows, served = [], [], []
    for period in periods:
        shut = {1: period < min(2, shape.periods), 3: period == shape.periods}
        running = [site for index, site in enumerate(plants + hubs) if not shut.get(index)]
        sources, stops = [site for site in plants if site in running], [site for site in hubs if site in running]
        for index, market in enumerate(markets):
            units = 100.0 * (index % 5 + 1) + 10 * period
            path = [sources[index % len(sources)], *([stops[index % len(stops)]] if stops else []), market]
            flows += [(a, b, "forward", "Kit", period, units, units, 0.5 * units) for a, b in pairwise(path)]
            flows += [(market, path[-2], "return", "Kit", period, units / 20, 5.0, 0.0)] * shape.returns
            served.append(
                (market, "Kit", period, units, units, 0.0, units / 20 * shape.returns, units * (40 + index % 17))
            )
        for index, site in enumerate(plants + hubs):
            load = sum(flow[5] for flow in flows if flow[0] == site and flow[4] == period)
            change = {(1, min(2, shape.periods)): "opened", (3, shape.periods): "closed"}.get((index, period))
            capacity = (400.0 * shape.markets + 500 * (index == 2 and period >= 2)) * (site in running)
            added, used = 500.0 * (index == 2 and period == 2), load / capacity if capacity else np.nan
            sites.append((site, period, site in running, change, added, capacity, load, load, 0.0, used, 0.0))
    countries = list(where.country.unique())
    costs = pd.DataFrame(
        [
            (name, "upkeep" if name == "fixed" else "", country, period, size * 1e6 / len(countries) / shape.periods)
            for (name, size), country, period in product(COMPONENTS.items(), countries, periods)
        ],
        columns=["component", "item", "country", "period", "cost"],
    )
    site_columns = "site period open change added capacity load forward_load return_load utilization shadow_price"
    tables = {
        "places": where,
        "plan_sites": pd.DataFrame(sites, columns=site_columns.split()),
        "plan_flows": pd.DataFrame(
            flows, columns=["from", "to", "direction", "product", "period", "quantity", "transport_cost", "duty"]
        ),
        "plan_markets": pd.DataFrame(
            served, columns=["market", "product", "period", "demand", "delivered", "short", "returns", "cost_to_serve"]
        ),
        "plan_costs": costs,
    }
    solved = {"status": "optimal", "total_cost": 86e6, "lower_bound": 85.957e6, "gap": 0.0005, "solve_seconds": 1.5}
    return Results(common("plan", shape) | solved | {"costs": {k: v * 1e6 for k, v in COMPONENTS.items()}}, tables)


def futures(shape, planned, policy, extra):
    """The tables of futures that each cost `extra` more than the plan, all of it shortage."""
    rng, site = np.random.default_rng(2), planned["places"].place[0]
    keys = pd.DataFrame({"scenario": "base", "policy": policy, "replication": range(1, shape.futures + 1)})
    ledger = keys.merge(planned["plan_costs"], how="cross")
    short = ledger.component == "shortage"
    ledger.loc[short, "cost"] = np.repeat(extra / (short.sum() / shape.futures), short.sum() // shape.futures)
    periods = ledger.groupby([*keys, "period"], as_index=False).agg(total_cost=("cost", "sum"))
    noise, claims = rng.random(len(periods)), 1 if shape.returns else np.nan
    periods = periods.assign(
        demand_units=2000.0, lost_units=80 * noise, fill_rate=1 - 0.04 * noise, on_time_share=0.95 - 0.1 * noise,
        stock_units=900 + 300 * noise, claims=shape.returns * (80 + 20 * noise), site_changes=1 / shape.periods,
        within_promise_share=claims * (1 - 0.1 * noise), turnaround_p95_days=claims * (18 + 5 * noise),
    )  # fmt: skip
    sums = ["total_cost", "demand_units", "lost_units", "claims", "site_changes"]
    totals = periods.groupby([*keys]).agg({name: "sum" if name in sums else "mean" for name in periods.columns[4:]})
    components = ledger.pivot_table("cost", [*keys], "component", "sum").add_prefix("cost_")
    waits = pd.DataFrame({"days": range(3, 30), "claims": 500 * stats.gamma.pdf(range(3, 30), 9, scale=1.4)})
    fire = {
        "name": "Fire",
        "kind": "outage",
        "target": site,
        "start_day": 12,
        "days": 15,
        "recovery_days": 5,
        "severity": 1.0,
    }
    replan = {
        "day": 15,
        "reason": "periodic",
        "outcome": "reconfigured",
        "changes": f"expand {site}",
        "expected_saving": 2e5,
    }
    return {
        "replications": totals.join(components).reset_index().assign(replans=4, failed_replans=0),
        "periods": periods,
        "ledger": ledger,
        "turnaround": keys.merge(waits.iloc[: len(waits) * shape.returns], how="cross"),
        "site_changes": keys.iloc[::2].assign(site=site, period=1, change="expanded", added=500.0),
        "disruptions": keys.assign(**fire),
        "decisions": keys.assign(**replan),
    }


def study(kind, shape, planned):
    solved = {
        key: planned.summary[key] for key in ("status", "total_cost", "lower_bound", "gap", "solve_seconds", "costs")
    }
    return common(kind, shape) | {
        "plan": solved,
        "status": "optimal",
        "planned_cost": 86e6,
        "replications": shape.futures,
    }


def run(shape=Shape()):
    planned, rng = plan(shape), np.random.default_rng(3)
    steps = {
        "execution": (0.8, 0.1),
        "demand": (1.0, 2),
        "returns": (0, 0),
        "disruptions": (6, 3),
        "replanning": (-2, 1),
    }
    steps = {step: 1e6 * (mean + spread * rng.normal(size=shape.futures)) for step, (mean, spread) in steps.items()}
    tables = futures(shape, planned, "periodic", sum(steps.values()))
    costs = tables["replications"].total_cost
    levels = {"plan": np.full(shape.futures, 86e6), **steps, "realized": costs}
    tables["bridge"] = pd.DataFrame([{"step": step, **estimate(values)} for step, values in levels.items()])
    measures = ["fill_rate", "on_time_share", "within_promise_share", "claims", "site_changes", "turnaround_p95_days"]
    summary = study("run", shape, planned) | {
        "policy": "periodic",
        "realized_cost": estimate(costs) | {"p95": costs.quantile(0.95), "cvar95": costs.max()},
        "service": {name: estimate(tables["replications"][name]) for name in measures},
        "replans": 4 * shape.futures,
        "failed_replans": 0,
        "story_replication": int(costs.idxmax()) + 1,
    }
    return Results(summary, planned.tables | tables)


def compare(shape=Shape()):
    planned, rng = plan(shape), np.random.default_rng(4)
    luck = rng.gamma(2, 2e6, shape.futures)
    sizes = {"static": 3e6, "periodic": 1e6, shape.name(1, "triggered"): 1.05e6, shape.name(4, "reroute"): 2e6}
    extras = {policy: luck + rng.normal(size, 6e5, shape.futures) for policy, size in sizes.items()}
    parts = [futures(shape, planned, policy, extra) for policy, extra in extras.items()]
    tables = {name: pd.concat([part[name] for part in parts], ignore_index=True) for name in parts[0]}
    rows = []
    for (policy, extra), part in zip(extras.items(), parts, strict=True):
        cost, regret = estimate(86e6 + extra), estimate(extra - luck / 2)
        means = part["replications"].iloc[:, 4:].mean()
        rows.append(
            {"scenario": "base", "policy": policy, "mean_cost": cost.pop("mean"), **cost, **means, "solve_seconds": 2.0}
            | {"p95_cost": 86e6 + np.quantile(extra, 0.95), "cvar95_cost": 86e6 + extra.max()}
            | {"regret": regret["mean"], "regret_ci_low": regret["ci_low"], "regret_ci_high": regret["ci_high"]}
        )
    pairs = [
        {"scenario": "base", "policy": a, "against": b, **estimate(extras[a] - extras[b])}
        for a, b in combinations(extras, 2)
    ]
    for pair in pairs:
        low, high = pair["ci_low"] or 0, pair["ci_high"] or 0
        pair["verdict"] = "dearer" if low > 0 else "cheaper" if high < 0 else "cannot be told apart"
    tables |= {"policies": pd.DataFrame(rows), "differences": pd.DataFrame(pairs)}
    return Results(study("compare", shape, planned) | {"policies": list(extras)}, planned.tables | tables)


def stress(shape=Shape()):
    planned, rng = plan(shape), np.random.default_rng(5)
    sites = planned["places"].query("type != 'market'")
    rows, service = [], [("", "static", day, 0.99) for day in range(0, 180, 7)]
    for rank, site in enumerate(sites.itertuples(), start=1):
        cost, won = (estimate(rng.normal(size / rank**2, 2e5, shape.futures)) for size in (8e6, 2e6))
        rows.append(
            {"rank": rank, "site": site.place, "type": site.type, "survival_days": min(25 * rank - 10, 180)}
            | {"warranty_survival_days": 10 * rank if shape.returns else np.nan, "survives_horizon": rank > 7}
            | {"extra_cost": cost["mean"], "extra_cost_ci_low": cost["ci_low"], "extra_cost_ci_high": cost["ci_high"]}
            | {"lost_units": 9000 / rank**2, "late_claims": 40.0, "recovery_days": 20.0, "won_back": won["mean"]}
            | {"extra_cost_replanned": cost["mean"] - won["mean"]}
            | {"won_back_ci_low": won["ci_low"], "won_back_ci_high": won["ci_high"]}
        )
        for (policy, depth), day in product({"static": 0.5, "periodic": 0.3}.items(), range(0, 180, 7)):
            service.append((site.place, policy, day, 0.99 - depth / rank * np.exp(-(((day - 50) / 25) ** 2))))
    scenarios = []
    named = {"base": 0, shape.name(2, "fire"): 9e6, shape.name(4, "surge"): 4e6}
    for (name, size), (policy, share) in product(named.items(), {"static": 1, "periodic": 0.7}.items()):
        cost = estimate(size * share * rng.normal(1, 0.1, shape.futures))
        scenarios.append(
            {"scenario": name, "description": "An illustration.", "policy": policy, "mean_cost": 9e7 + cost["mean"]}
            | {
                "extra_cost": cost.pop("mean"),
                **cost,
                "fill_rate": 0.97,
                "lost_units": 90.0,
                "within_promise_share": 0.9,
            }
        )
    pairs = [
        (a, b, 9e6 / n, *estimate(rng.normal(1e7 / n, 1e6, shape.futures)).values(), 500.0)
        for n, (a, b) in enumerate(combinations(sites.place, 2), 1)
    ]
    tables = {
        "exposure": pd.DataFrame(rows),
        "service": pd.DataFrame(service, columns=["site", "policy", "day", "fill_rate"]),
        "scenarios": pd.DataFrame(scenarios),
        "pairs": pd.DataFrame(
            pairs, columns=["first", "second", "screened_extra_cost", "extra_cost", "ci_low", "ci_high", "lost_units"]
        ),
    }
    summary = study("stress", shape, planned) | {"policy": "periodic", "start_day": 0, "outage_days": 60}
    return Results(summary, planned.tables | tables)


def sweep(shape=Shape(), inputs=("sites.capacity",)):
    """Cost falls as each input grows, and the first point is infeasible."""
    points, sites = [], []
    for values in product(*[[0.5, 1.0, 1.5, 2.0]] * len(inputs)):
        at, cost = dict(zip(inputs, values, strict=True)), 8e7 + 1e7 / np.prod(values)
        if not points:
            points.append(at | {"status": "infeasible", "reason": "Demand is 40 units short."})
            continue
        points.append(
            at
            | {"status": "optimal", "total_cost": cost, "lower_bound": cost * 0.999, "gap": 0.001}
            | {"cost_fixed": cost - 7e7, "cost_production": 7e7, "open_plants": round(4 / values[0])}
            | {"open_warehouses": shape.warehouses, "added_capacity": 900 / values[0]}
        )
        for (index, kind), period in product(enumerate(["plant", "warehouse"]), range(1, shape.periods + 1)):
            state = {
                "open": True,
                "added": 50.0 / values[0],
                "capacity": 1e3 * values[0] + 50 * period,
                "load": 700.0 + 60 * period,
            }
            sites.append(at | {"site": shape.name(index, kind.title()), "type": kind, "period": period} | state)
    tables = {"sweep": pd.DataFrame(points), "sweep_sites": pd.DataFrame(sites)}
    return Results(common("sweep", shape) | {"inputs": list(inputs)}, tables)
