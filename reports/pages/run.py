"""The page of a run: what to expect, why it differs from the plan, and where."""

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes

from reports.drawing import marks
from reports.drawing.chart import Chart
from reports.drawing.style import BLUE, INK, ORANGE, PALE
from reports.findings import run as found
from reports.findings.causes import NOTICEABLE, risks, stands_out
from reports.findings.evidence import horizon, money_of
from reports.findings.goal import PROFIT, goal_of
from reports.findings.knock_on import mean_losses
from reports.findings.names import quoted_policy
from reports.findings.service import unserved
from reports.pages.blocks import MOST_ROWS, Page, Table, Tile, section, selection
from reports.pages.futures import cost_band, service_section, site_changes_section
from reports.pages.knock_on import knock_on_section
from reports.pages.network import network_section
from reports.pages.run_gaps import bridge_chart, bridge_table, gap_by, gap_by_period
from reports.pages.sites import sites_section
from reports.pages.story import story_section
from reports.record import Record
from reports.wording import capital, known, percent, whole


def run_page(results: Record) -> Page:
    gaps = [gap_by(results, "component"), gap_by(results, "country"), cost_band(results), gap_by_period(results)]
    opening = f"What to {'expect' if goal_of(results) is PROFIT else 'budget'}, and why"
    return Page(
        _tiles(results),
        [
            *section(opening, [_distribution(results), bridge_chart(results)]),
            *section("The risks", [_risk_chart(results), _risk_table(results)]),
            *section("Where the cost differs", gaps),
            *service_section(results),
            *knock_on_section(mean_losses(results, results["replications"])),
            *site_changes_section(results),
            *story_section(results),
            *network_section(results),
            *sites_section(results),
            *section("In numbers", [_main_figures(results), bridge_table(results)]),
        ],
    )


def _tiles(results: Record) -> list[Tile]:
    money, goal, futures = found.level_money(results), goal_of(results), results.summary["replications"]
    mean, planned, budget = found.realized(results)["mean"], found.planned(results), found.budget(results)
    against = f"{percent(mean / planned - 1, signed=True)} on the plan" if planned > 0 else ""
    if futures > 1 and budget != mean:
        against = f"the futures average {money(mean)}"
    tiles = [
        Tile("Expected profit" if goal is PROFIT else "Budget", money(budget), against)
        if futures > 1
        else Tile("One future", money(mean), against),
        Tile("Planned", money(planned), horizon(results)),
    ]
    if futures >= found.FUTURES_FOR_TAIL:
        tiles.append(
            Tile("Bad case", money(found.bad_case(results)), f"{found.bad_percentile(results)} of the futures")
        )
    elif futures > 1:
        worst = goal.ranked(results["replications"], goal.measure)[goal.measure].iloc[-1]
        tiles.append(Tile("Worst future", money(worst), f"of only {futures}"))
    fill, served = found.service_mean(results, "fill_rate"), found.service_mean(results, "served_share")
    missed = unserved(results["replications"])
    if known(fill):
        tiles.append(Tile("Fill rate", percent(fill), "ship on the day of the order" if known(served) else missed))
    if known(served):
        tiles.append(Tile("Demand served", percent(served), missed))
    return tiles


def _main_figures(results: Record) -> Table:
    summary, note = results.summary, "Means over all futures."
    plain = summary.get("service", {}).get("profit") if goal_of(results) is PROFIT else summary.get("plain_cost")
    money = found.level_money(results)
    if plain and money(plain["mean"]) != money(found.realized(results)["mean"]):
        note = (
            f"The mean {goal_of(results).noun} allows for the luck of these futures, and for rare events that they may "
            f"have missed. Their plain average is {money(plain['mean'])}. Service figures are plain averages."
        )
    return Table("The main figures", note, found.key_table(results), wide=False)


def _distribution(results: Record) -> Chart:
    summary, money, goal = results.summary, found.level_money(results), goal_of(results)
    amounts, planned = results["replications"][goal.measure], found.planned(results)
    mean = found.realized(results)["mean"]
    levels = {"Plan": (planned, INK, "--"), "Mean" if len(amounts) > 1 else "Realized": (mean, BLUE, "-")}
    if len(amounts) >= found.FUTURES_FOR_TAIL:
        levels["Bad case"] = (found.bad_case(results), ORANGE, ":")

    def draw(ax: Axes) -> None:
        # The plan is an edge, so that no bar mixes futures below it with futures above.
        spread = max(np.ptp([*amounts, planned, mean]), 2e-3 * abs(planned), 1e-2)
        width = spread / np.clip(2.5 * np.sqrt(len(amounts)), 12, 36)
        first, last = (amounts.min() - planned) // width, (amounts.max() - planned) // width
        edges = planned + width * np.arange(first - 1, last + 2)
        sns.histplot(x=amounts, bins=edges, color=PALE, alpha=1, edgecolor="white", linewidth=0.8, ax=ax)
        sns.rugplot(x=amounts.head(400), color=BLUE, height=0.035, lw=0.6, expand_margins=False, ax=ax)
        for level, colour, style in levels.values():
            ax.axvline(level, color=colour, ls=style, lw=1.3)
        marks.money_scale(ax.xaxis, "Profit" if goal is PROFIT else "Total cost", money)
        marks.scale(ax.yaxis, "Futures", integer=True)
        ax.xaxis.grid(False)
        marks.legend(ax, {f"{name} {money(at)}": marks.line(*look, lw=1.3) for name, (at, *look) in levels.items()})

    worse = int((goal.sign * (amounts - planned) > NOTICEABLE * abs(summary["planned_cost"])).sum())
    verb, side = ("earned", "less") if goal is PROFIT else ("cost", "more")
    title = f"{f'{worse:,}' if worse else 'None'} of {len(amounts):,} futures {verb} {side} than the plan"
    if len(amounts) == 1:
        title = f"The one future {verb} {money(amounts.iloc[0])}, against a plan of {money(planned)}"
    note = f"{capital(goal.noun)} of each simulated future under {quoted_policy(results, summary['policy'])}."
    note += " Revenue is not counted, so a future with fewer orders is cheaper." * found.volume_driven(results)
    return Chart("cost-distribution", title, note, draw, 2.45)


def _risk_chart(results: Record) -> Chart | None:
    table, money = risks(results), money_of(results)
    least = NOTICEABLE * abs(results.summary["planned_cost"])
    shown = table if table.empty else table[table["expected_cost"].abs() > least].head(MOST_ROWS)
    if len(shown) < 2:
        return None

    def draw(ax: Axes) -> None:
        marks.bars(ax, shown["expected_cost"], ORANGE)
        marks.whiskers(ax, shown["expected_cost_ci_low"], shown["expected_cost_ci_high"])
        texts = [f"{percent(row.chance)} × {money(row.cost_if_strikes)}" for row in shown.itertuples()]
        marks.name_rows(ax, list(shown["name"]), texts)
        marks.money_scale(ax.xaxis, "Expected cost", money)

    top = shown.iloc[0]
    verb = "has" if stands_out(table) else "seems to have"
    title = f"{top['name']} {verb} the highest expected cost: {money(top['expected_cost'])}"
    note = "On the right, the chance that it strikes × what it then costs. Whiskers are 95% intervals."
    note += selection(len(shown), len(table), "largest", "risks")
    return Chart("risks", title, note, draw, marks.rows_height(len(shown), 0.22), wide=True)


def _risk_table(results: Record) -> Table:
    money = money_of(results)
    rows = [
        (
            row.name,
            percent(row.chance),
            money(row.cost_if_strikes),
            money.span(row.cost_if_strikes_ci_low, row.cost_if_strikes_ci_high),
            money(row.expected_cost),
            whole(row.unserved_units),
        )
        for row in risks(results).itertuples()
    ]
    columns = ["Risk", "Chance", "Cost if it strikes", "95% interval", "Expected cost", "Units lost if it strikes"]
    note = "The chance is that of at least one strike within the horizon. Each cost is measured by running the same "
    note += "futures with and without the risk" + (
        ", and includes lost revenue." if goal_of(results) is PROFIT else "."
    )
    return Table("The risk register", note, pd.DataFrame(rows, columns=columns))


PAGES = {"run": run_page}
