"""The page of a stress test."""

from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes

from reports.drawing import marks
from reports.drawing.chart import Chart
from reports.drawing.style import BLUE, GREY, INK, ORANGE, PALE, SERIES, TEAL
from reports.findings.evidence import money_of, table_of
from reports.findings.goal import COST, goal_of
from reports.findings.knock_on import mean_losses
from reports.findings.names import policy_words, quoted_policy
from reports.findings.plan import plan_summary
from reports.findings.stress import (
    exposed,
    exposures,
    fragile,
    harm_title,
    harms,
    named_scenarios,
    no_harm,
    survival,
    under,
)
from reports.pages.blocks import MOST_ROWS, Page, Table, Tile, section, selection
from reports.pages.knock_on import knock_on_section
from reports.record import Record
from reports.wording import BLANK, capital, count, known, percent, whole

_POLICY_COLOURS = (ORANGE, BLUE, TEAL, *SERIES[3:])


def stress_page(results: Record) -> Page:
    summary, ranked = results.summary, exposures(results)
    lead = (
        f"One at a time is taken out for {count(summary['outage_days'], 'day')} from day {summary['start_day']}, "
        "and compared with the same futures without that outage. The case's random disruptions are off in both."
    )
    weak = [] if ranked.empty else [_ranking(results, ranked), _survival(results, ranked)]
    service = [_service(results, site, index) for index, site in enumerate(ranked.get("site", [])[:4], start=1)]
    return Page(
        _tiles(results, ranked),
        [
            *section("Where the network is exposed", weak, lead),
            *section("Service through the outage", service),
            *knock_on_section(mean_losses(results)),
            *section("Named scenarios", [_scenarios(results), _scenario_table(results)]),
            *section("Two at once", [_pairs(results)]),
            *section("In numbers", [_figures(results, ranked)]),
        ],
    )


def _tiles(results: Record, ranked: pd.DataFrame) -> list[Tile]:
    money, named, tiles = money_of(results), named_scenarios(results), []
    if len(ranked):
        top, outage = ranked.iloc[0], count(results.summary["outage_days"], "day")
        tiles.append(Tile("Largest exposure", money(top["harm"]), f"{top['site']} out for {outage}"))
        tiles.append(Tile("Outages not covered", f"{len(fragile(results))} of {len(ranked)}", "demand would be missed"))
    if len(named):
        tiles.append(Tile("Worst scenario", money(named["harm"].iloc[0]), named["scenario"].iloc[0]))
    goal = goal_of(results)
    return [*tiles, Tile(f"Planned {goal.noun}", money(plan_summary(results)[goal.measure]), "with no surprises")]


def _ranking(results: Record, ranked: pd.DataFrame) -> Chart:
    shown, money = ranked.head(MOST_ROWS), money_of(results)

    def draw(ax: Axes) -> None:
        marks.bars(ax, shown["harm"], ORANGE)
        marks.whiskers(ax, shown["harm_ci_low"], shown["harm_ci_high"])
        key = {"Keeping to the plan": marks.swatch(ORANGE)}
        if shown["harm_replanned"].notna().any():
            look: dict[str, Any] = {"marker": "D", "edgecolors": "white", "lw": 0.6, "zorder": 5, "clip_on": False}
            ax.scatter(shown["harm_replanned"].astype(float), range(len(shown)), 24, BLUE, **look)
            key["With replanning"] = marks.dot(BLUE, "D", ms=4)
        marks.name_rows(ax, list(shown["site"]), [money(cost) for cost in shown["harm"]])
        marks.money_scale(ax.xaxis, harm_title(results), money)
        marks.legend(ax, key)

    top, policy = ranked.iloc[0], results.summary["policy"]
    title = f"Losing {exposed(top)} costs most: {money(top['harm'])}"
    note = f"Mean {harm_title(results).lower()} of the outage."
    note += f" Replanning is by the policy {quoted_policy(results, policy)}." * (policy != "static")
    note += " Whiskers are 95% intervals." * (results.summary["replications"] > 1)
    note += selection(len(shown), len(ranked), "largest", "exposure")
    title = title if top["harm"] > 1e-6 else f"No outage {no_harm(results)}"
    return Chart("exposure", title, note, draw, marks.rows_height(len(shown)) + 0.2)


def _survival(results: Record, ranked: pd.DataFrame) -> Chart:
    shown, weak, outage = ranked.head(MOST_ROWS), fragile(results), results.summary["outage_days"]
    end = results.summary["periods"] * results.summary["period_days"] - results.summary["start_day"]
    limit = max(min(3 * outage, end), outage, 1)

    def draw(ax: Axes) -> None:
        days = shown["survival_days"].astype(float).mask(shown["survives_horizon"].astype(bool), end).clip(upper=limit)
        marks.bars(ax, days, [ORANGE if index in weak.index else PALE for index in shown.index])
        ax.axvline(outage, color=INK, ls="--", lw=1)
        key = {"Runs out": marks.swatch(ORANGE), "Holds": marks.swatch(PALE), "Outage": marks.line(INK, "--", lw=1)}
        warranty = shown["warranty_survival_days"].astype(float)
        if (warranty < limit).any():
            ax.scatter(warranty.where(warranty < limit), range(len(shown)), 14, INK, zorder=5, clip_on=False)
            key["Warranty"] = marks.dot(INK, ms=3.5)
        marks.name_rows(ax, list(shown["site"]), [survival(row) for row in shown.to_dict("records")])
        ax.set_xlim(0, limit * 1.02)
        marks.scale(ax.xaxis, "Days without missing demand", ticks=4)
        marks.legend(ax, key)

    title = f"Cover runs out early in {len(weak) or 'none'} of {count(len(ranked), 'outage')}"
    note = "The longest outage with no order waiting. It is a hopeful figure: goods are rerouted at any cost, "
    note += "within lead times and the delivery promise."
    note += " A dot shows how long the warranty promise holds in the twin." * bool(
        (shown["warranty_survival_days"] < limit).any()
    )
    note += f" Bars stop at {limit:g} days." * bool(limit < end)
    return Chart("survival", title, note, draw, marks.rows_height(len(shown)) + 0.2)


def _service(results: Record, site: str, index: int) -> Chart | None:
    summary, table = results.summary, table_of(results, "service")
    if table.empty:
        return None
    start, stop = summary["start_day"], summary["start_day"] + summary["outage_days"]
    table = table[table["day"].between(start - 28, stop + max(2 * summary["outage_days"], 120))].dropna(
        subset="fill_rate"
    )
    struck, calm = table[table["site"] == site], table[table["site"] == ""]
    if struck.empty:
        return None
    policies = sorted(struck["policy"].unique(), key=lambda policy: policy != "static")
    own, calm = struck[struck["policy"] == policies[0]], calm[calm["policy"] == policies[0]]

    def draw(ax: Axes) -> None:
        ax.axvspan(start, stop, color=GREY, alpha=0.18, lw=0)
        key = {"Outage": marks.swatch(GREY, 0.25)}
        if len(calm):
            sns.lineplot(calm, x="day", y="fill_rate", color=INK, ls="--", lw=0.9, errorbar=None, ax=ax)
            key["Undisturbed"] = marks.line(INK, "--", lw=0.9)
        for policy, colour in zip(policies, _POLICY_COLOURS, strict=False):
            rows = struck[struck["policy"] == policy]
            sns.lineplot(rows, x="day", y="fill_rate", color=colour, errorbar=None, marker="o", ms=2, mew=0, ax=ax)
            key[capital(policy_words(results, policy))] = marks.line(colour)
        marks.time_axis(ax, "Day")
        marks.fill_rate_scale(ax, table["fill_rate"].min())
        marks.legend(ax, key)

    dips = calm.set_index("day")["fill_rate"].reindex(own["day"]).fillna(1).to_numpy() - own["fill_rate"].to_numpy()
    title = f"Without {site}, the fill rate falls to {percent(own['fill_rate'][dips > 0.005].min())}"
    title = title if dips.max() > 0.005 else f"Without {site}, the fill rate holds"
    return Chart(f"service-{index}", title, "Share of all units that ship on the day of the order, by week.", draw, 2.2)


def _scenarios(results: Record) -> Chart | None:
    named, money, table = named_scenarios(results), money_of(results), harms(results, "scenarios").sort_index()
    if named.empty:
        return None
    names, policies = list(named["scenario"].head(MOST_ROWS)), list(table["policy"].unique()[: len(_POLICY_COLOURS)])

    def draw(ax: Axes) -> None:
        key, thickness = {}, 0.76 / len(policies)
        for index, (policy, colour) in enumerate(zip(policies, _POLICY_COLOURS, strict=False)):
            own = table[(table["policy"] == policy) & table["scenario"].isin(names)]
            rows = own["scenario"].map(names.index) - 0.38 + (index + 0.5) * thickness
            ax.barh(rows, own["harm"], 0.88 * thickness, color=colour)
            marks.whiskers(ax, own["harm_ci_low"], own["harm_ci_high"], rows)
            key[capital(policy_words(results, policy))] = marks.swatch(colour)
        ax.axvline(0, color=GREY, lw=0.6)
        marks.name_rows(ax, names)
        marks.money_scale(ax.xaxis, harm_title(results), money)
        marks.legend(ax, key)

    top = named.iloc[0]
    title = f"The scenario {top['scenario']} costs most: {money(top['harm'])} {under(results, top['policy'])}"
    title = title if top["harm"] > 1e-6 else f"No named scenario {no_harm(results)}"
    note = "Against the same policy and futures without the scenario."
    note += " The case has no prices, so revenue is not counted." * (goal_of(results) is COST)
    note += selection(len(names), len(named), "worst", "scenarios")
    return Chart(
        "scenarios", title, note, draw, marks.rows_height(len(names), 0.08 + 0.13 * len(policies)) + 0.2, wide=True
    )


def _scenario_table(results: Record) -> Table:
    table, money, rows = harms(results, "scenarios").sort_index(), money_of(results), []
    noun = goal_of(results).noun
    for _, group in table.groupby("scenario", sort=False) if len(named_scenarios(results)) else ():
        for position, row in enumerate(group.itertuples()):
            name = "" if position else f"{row.scenario}: {row.description}" if row.description else row.scenario
            extra = (money(row.harm), money.span(row.harm_ci_low, row.harm_ci_high))
            service = map(percent, (row.fill_rate, getattr(row, "served_share", None), row.within_promise_share))
            policy, level = capital(policy_words(results, row.policy)), money(getattr(row, f"mean_{noun}"))
            rows.append((name, policy, level, *((BLANK,) * 2 if row.scenario == "base" else extra), *service))
    columns = [
        "Scenario",
        "Policy",
        f"Mean {noun}",
        harm_title(results),
        "95% interval",
        "Fill rate",
        "Served",
        "Claims in time",
    ]
    return Table("Each scenario under each policy", "Base is the case itself.", pd.DataFrame(rows, columns=columns), 2)


def _pairs(results: Record) -> Chart | None:
    table, money = harms(results, "pairs"), money_of(results)
    if table.empty:
        return None
    shown = table.sort_values(["harm", "screened_extra_cost"], ascending=False, kind="stable").head(8)
    simulated = shown["harm"].astype(float)

    def draw(ax: Axes) -> None:
        marks.bars(ax, simulated, ORANGE)
        marks.whiskers(ax, shown["harm_ci_low"], shown["harm_ci_high"])
        ax.scatter(shown["screened_extra_cost"], np.arange(len(shown)), 22, "white", edgecolors=INK, zorder=5)
        names = [f"{row.first} + {row.second}" for row in shown.itertuples()]
        marks.name_rows(ax, names, [money(cost) if known(cost) else "" for cost in simulated])
        marks.money_scale(ax.xaxis, harm_title(results), money)
        marks.legend(ax, {"Simulated": marks.swatch(ORANGE), "Screening estimate": marks.dot("white", mec=INK)})

    top = shown.iloc[0]
    how = "simulated" if known(top["harm"]) else "screened"
    title = f"The worst pair {how} is {top['first']} with {top['second']}"
    note = "Pairs are screened with the planning model, and the worst of them simulated."
    note += selection(len(shown), len(table), "worst", "pairs")
    return Chart("pairs", title, note, draw, marks.rows_height(len(shown), 0.22) + 0.2, wide=True)


def _recovery(days: float) -> str:
    return "not by the end" if not known(days) else count(round(days), "day") if days else "no dip"


def _figures(results: Record, ranked: pd.DataFrame) -> Table:
    money = money_of(results)
    rows = [
        {
            "Outage of": row["site"],
            "Type": row["type"],
            harm_title(results): money(row["harm"]),
            "95% interval": money.span(row["harm_ci_low"], row["harm_ci_high"]),
            "Survives": survival(row),
            "Fill rate": percent(row.get("fill_rate")),
            "Served": percent(row.get("served_share")),
            "Lost units": whole(row["lost_units"]),
            "Late claims": whole(row["late_claims"]),
            "Service back after": _recovery(row["recovery_days"]),
            "Replanning wins": money(row["won_back"]),
        }
        for row in ranked.to_dict("records")
    ]
    return Table(
        "Each outage",
        "Against the same futures without the outage, with random disruptions off. Days count from its start.",
        pd.DataFrame(rows),
        words=2,
    )


PAGES = {"stress": stress_page}
